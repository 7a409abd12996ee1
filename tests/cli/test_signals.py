"""A batch system stops a job by sending SIGTERM to all of its processes."""

import contextlib
import os
import signal

import psutil
import pytest
from naive import hard_to_optimise, uncolourable
from shell import eventually, gone, solvers, start

pytestmark = pytest.mark.posix


def terminate_all(process):
    family = [*psutil.Process(process.pid).children(recursive=True), psutil.Process(process.pid)]
    for each in reversed(family):
        with contextlib.suppress(psutil.Error):
            each.terminate()
    output, errors = process.communicate()
    eventually(lambda: all(map(gone, family)), 20)
    return process.returncode, output.splitlines()[-1:], errors


@pytest.mark.parametrize("command", [["models"], ["models", "--count"], ["solve"], ["solve", "--proof=p"]])
@pytest.mark.slow
def test_a_search_ends_with_unknown(command, write, tmp_path):
    with start(*command, write(uncolourable()), "-q", cwd=tmp_path) as process:
        eventually(lambda: solvers(process.pid))
        assert terminate_all(process) == (0, ["s UNKNOWN"], "")


@pytest.mark.slow
def test_maxsat_gives_its_best(tmp_path):
    hard_to_optimise().write_wcnf(tmp_path / "f.wcnf")
    with start(tmp_path / "f.wcnf", "-q", "--no-model") as process:
        eventually(lambda: solvers(process.pid))
        assert terminate_all(process) == (10, ["s SATISFIABLE"], "")


@pytest.mark.slow
def test_a_search_on_a_local_ray_ends_with_unknown(write, tmp_path):
    with start(write(uncolourable()), "-q", "--backend=ray", "--checkpoint", tmp_path / "c") as process:
        eventually((tmp_path / "c").exists)
        assert terminate_all(process) == (0, ["s UNKNOWN"], "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_command_with_nothing_to_report_exits_with_130(number):
    with start("generate", "--variables=100000", start_new_session=True) as process:
        process.stdout.readline()
        os.killpg(process.pid, number)
        assert (process.communicate()[1], process.returncode) == ("", 130)
