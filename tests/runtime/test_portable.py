"""The paths of other systems, taken on this one."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from shell import python, randsat

from randsat_par.runtime import machine
from randsat_par.runtime.portable import out_of_ctrl_c_reach, read_pipe, replace_file
from randsat_par.runtime.stop import Stop, Stopped


@pytest.mark.parametrize("system", sorted({sys.platform, "win32"}))
def test_a_silent_pipe_does_not_outlast_a_stop(system):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe, os.fdopen(writing, "wb", buffering=0) as other_end:
        other_end.write(b"1 0")
        assert read_pipe(pipe, 100, 0.01, Stop().check, system) == b"1 0"
        with pytest.raises(Stopped):
            read_pipe(pipe, 100, 0.01, Stop(0.05).check, system)


def test_a_file_that_is_open_for_a_moment_is_replaced_after_it(write, monkeypatch):
    draft, target, refusals, replace = write("new", "draft"), write("old", "target"), [], Path.replace

    def refuse_twice(*paths):
        refusals.append(paths)
        if len(refusals) <= 2:
            raise PermissionError
        replace(*paths)

    monkeypatch.setattr(Path, "replace", refuse_twice)
    with pytest.raises(PermissionError):
        replace_file(draft, target, "linux")
    replace_file(draft, target, "win32")
    assert target.read_text() == "new"


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot say which group a process is in")
def test_a_child_can_be_kept_out_of_the_terminals_group():
    code = "import os; print(os.getpgrp() == os.getpid())"
    assert python(code, **out_of_ctrl_c_reach()).stdout == "True\n"
    with pytest.raises(ValueError, match="only supported on Windows"):
        subprocess.Popen([sys.executable], **out_of_ctrl_c_reach("win32"))


def test_cores_are_counted_without_affinity(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert machine.usable_cores() >= 1
    monkeypatch.delattr(psutil.Process, "cpu_affinity", raising=False)
    monkeypatch.setattr(psutil, "cpu_count", lambda: None)
    assert machine.usable_cores() == 1


def test_a_system_without_proc_has_no_limits(tmp_path):
    assert machine.cgroup_cores(tmp_path) == machine.cgroup_memory(tmp_path) == float("inf")


def test_a_name_that_the_code_page_lacks_is_escaped(write):
    file = write("1 0", "\u0444.cnf")
    done = randsat(file, file, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stdout.count("\\u0444.cnf")) == (0, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for a signal of Windows")
def test_ctrl_break_asks_for_a_stop():
    code = """
import signal
signal.SIGBREAK = signal.SIGUSR1
from randsat_par.cli.console import stop_on_signals
stop = stop_on_signals()
signal.raise_signal(signal.SIGBREAK)
print(stop.requested)
"""
    assert python(code).stdout == "True\n"


def test_another_name_of_the_formula_is_not_overwritten(write, tmp_path):
    """A hard link stands for the other case of a name, where the file system ignores case."""
    formula = write("p cnf 1 1\n1 0\n")
    (twin := tmp_path / "twin.cnf").hardlink_to(formula)
    assert "would overwrite" in randsat(formula, "-o", twin).stderr
    assert formula.read_text() == "p cnf 1 1\n1 0\n"
