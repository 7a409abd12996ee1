import ctypes
import signal
import sys
import threading

import pysolvers
import pytest
from naive import hard_to_optimise, ordering
from shell import python

from randsat_par import Formula, solve_maxsat
from randsat_par.algorithms.complete import cdcl
from randsat_par.external import adapters, lasting


@pytest.mark.skipif(sys.platform != "linux", reason="it looks up a C++ function by its name on Linux")
def test_cadical_knows_every_option_that_we_set():
    knows = ctypes.CDLL(pysolvers.__file__)._ZN10CaDiCaL3006Solver15is_valid_optionEPKc
    knows.restype = ctypes.c_bool
    names = {"seed", "ilb"}.union(adapters.COMMON_OPTIONS, lasting.OPTIONS, *cdcl.STYLES)
    assert [name for name in [*names, "elimreleff"] if not knows(name.encode())] == ["elimreleff"]


@pytest.mark.parametrize(
    "change",
    ["del real.cadical300_cbudget", "real.cadical300_solve_lim = lambda *_: -1"],
    ids=["a function is gone", "an answer has another meaning"],
)
@pytest.mark.slow
def test_a_changed_python_sat_costs_one_warning_and_the_walks_go_on(change, write, tmp_path):
    write(
        f"""
import importlib.util, sys
spec = importlib.util.spec_from_file_location("pysolvers", {pysolvers.__file__!r})
sys.modules["pysolvers"] = real = importlib.util.module_from_spec(spec)
real.kissat404_solve = lambda *_: False
{change}
""",
        "pysolvers.py",
    )
    code = """
import logging, sys, randsat_par
logging.basicConfig()
result = randsat_par.solve_parallel(sys.argv[1], timeout=1)
print(result.status, result.stats.flips > 0)
"""
    for copies in 1, 10:  # The larger formula's solver is a child process.
        done = python(code, write(Formula([*ordering(18)] * copies)), cwd=tmp_path)
        assert done.stdout == "UNKNOWN True\n"
        assert done.stderr.count("python-sat has changed") == done.stderr.count("\n") == 1


def test_rc2_never_takes_over_ctrl_c_in_the_calling_process(monkeypatch):
    real, on_main_thread = pysolvers.glucose3_solve_lim, []

    def interrupted(solver, assumptions, main_thread, *rest):
        on_main_thread.append(main_thread)
        if len(on_main_thread) == 1:
            signal.raise_signal(signal.SIGINT)
        return real(solver, assumptions, main_thread, *rest)

    monkeypatch.setattr(pysolvers, "glucose3_solve_lim", interrupted)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        solve_maxsat(hard_to_optimise(60, 0), algorithm="rc2", workers=1)
    assert set(on_main_thread) == {0}
    assert set(threading.enumerate()) <= before
