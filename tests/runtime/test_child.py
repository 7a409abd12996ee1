import subprocess
import sys
import time

import psutil
import pytest
from shell import eventually, gone

from randsat_par.runtime import child_main
from randsat_par.runtime.child import Child
from randsat_par.runtime.stop import Crashed, Stop, Stopped

SERVED = """
class Counter:
    def __init__(self, total):
        self.total = total
    def add(self, amount):
        print("chatter")
        self.total += amount
        return self.total
    def hang(self):
        sum(range(10**18))
"""


@pytest.fixture
def counter(write, tmp_path):
    child = Child("the counter", write(SERVED, "served.py"), "Counter", 5, imports=[str(tmp_path)])
    yield child
    child.close()


def test_it_keeps_its_state_and_an_error_gives_the_last_words(counter):
    assert [counter.call(Stop(), "add", amount) for amount in (1, 2)] == [6, 8]
    with pytest.raises(Crashed, match=r"the counter crashed \(TypeError"):
        counter.call(Stop(), "add", "one")


def test_a_suspended_child_works_only_when_an_answer_is_wanted(counter):
    assert counter.call(Stop(), "add", 1) == 6
    counter.suspend()
    counter.suspend()
    counter.ask("add", 1)
    time.sleep(0.3)
    assert counter._line.answers.empty()
    assert counter.answer(60) == 7


def test_a_stop_ends_a_call_that_holds_the_gil(counter):
    with pytest.raises(Stopped):
        counter.call(Stop(0.1), "hang")
    assert not any("served.py" in " ".join(each.cmdline()) for each in psutil.Process().children())


def test_the_guard_of_other_systems_ends_a_suspended_orphan():
    guarded = """
import os, runpy, sys
runpy.run_path(sys.argv[1])["start_guard"](os.getppid())
print(flush=True)
input()
"""
    parent = "import subprocess, sys; subprocess.run([sys.executable, '-c', *sys.argv[1:]])"
    command = [sys.executable, "-c", parent, guarded, child_main.__file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        child, guard = psutil.Process(process.pid).children(recursive=True)
        child.suspend()
        process.kill()
        eventually(lambda: gone(child) and gone(guard), 20)


@pytest.mark.skipif(sys.platform == "win32", reason="there, a venv's Python is such a launcher")
def test_a_child_behind_a_launcher_is_itself_suspended_and_ended(write, tmp_path, monkeypatch):
    launcher = write(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit\n', "python")
    launcher.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(launcher))
    child = Child("the counter", write(SERVED, "served.py"), "Counter", 5, imports=[str(tmp_path)])
    child.suspend()
    family = psutil.Process().children(recursive=True)
    (stopped,) = eventually(lambda: [each for each in family if each.status() == psutil.STATUS_STOPPED], 20)
    assert stopped.ppid() != psutil.Process().pid
    child.close()
    eventually(lambda: gone(stopped), 20)
