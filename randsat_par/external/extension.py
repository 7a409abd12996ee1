"""python-sat's private extension, which takes far less time to import than the package above it.

No release promises to keep the extension as it is, so each solver is tried on a tiny formula before it is
trusted.
"""

import array
import functools
import itertools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import pysolvers

Clauses = tuple[int, bytes, bytes]
"""The number of variables, and two arrays of 32-bit items: the clauses' starts, and the DIMACS literals."""

OFF_MAIN_THREAD = 0
"""Tells the extension that it is not on the main thread.

Otherwise it installs a handler for Ctrl-C, which jumps out of the C++ code and corrupts the solver.
"""

_SIGN_BYTE, _IS_POSITIVE = 3 * (sys.byteorder == "little"), bytes(byte < 128 for byte in range(256))
"""Which of a literal's four bytes holds its sign, and a table from that byte to the variable's value."""
_CALLED_LATER = "setphases", "acc_stats", "nof_vars", "tracepr"


class Mismatch(RuntimeError):
    def __init__(self, finding: object) -> None:
        super().__init__(f"python-sat has changed ({finding}): run 'pip install python-sat==1.9.dev27'")


def require_methods(kind: type, names: tuple[str, ...]) -> None:
    """Raise `Mismatch` unless a class of RC2 has the methods that we override."""
    if missing := [name for name in names if not hasattr(kind, name)]:
        raise Mismatch(f"RC2 has no {missing[0]}")


def each_clause(clauses: Clauses, shuffle: int = 0) -> Iterator[Any]:
    """Yield each clause's literals. A `shuffle` other than 0 is the seed of a random order."""
    starts, literals = memoryview(clauses[1]).cast("I"), memoryview(clauses[2]).cast("i")
    spans: Any = itertools.pairwise(starts)
    if shuffle:
        import random

        random.Random(shuffle).shuffle(spans := list(spans))
    return (literals[start:end] for start, end in spans)


def as_values(model: list[int] | None, variables: int) -> bytes:
    """Return a byte for each variable. Those past the last one that the solver has seen are false."""
    literals = array.array("i", (model or [])[:variables]).tobytes()
    return literals[_SIGN_BYTE::4].translate(_IS_POSITIVE).ljust(variables, b"\0")


@functools.cache
def require_sound(solver: str) -> None:
    """Raise `Mismatch` unless the solver answers as we expect. `solver` is the prefix of its functions."""
    trials: dict[str, Callable[[], bool]] = {
        "cadical300": functools.partial(_cadical_is_sound, "cadical300"),
        "cadical195": functools.partial(_cadical_is_sound, "cadical195"),
        "kissat404": _kissat_is_sound,
        "minisat22": _minisat_is_sound,
        "minisatgh": _phased_minisat_is_sound,
    }
    try:
        sound = trials[solver]()
    except Exception as error:
        raise Mismatch(error) from None
    if not sound:
        raise Mismatch(f"{solver} answers in another way")


def _cadical_is_sound(version: str) -> bool:
    def call(name: str, *arguments: object) -> Any:
        return getattr(pysolvers, f"{version}_{name}")(solver, *arguments)

    for name in "flushpr", *(f"{version}_{each}" for each in _CALLED_LATER):
        getattr(pysolvers, name)
    solver = getattr(pysolvers, f"{version}_new")()
    call("set", "factor", 0)
    call("add_cl", [1, 2])
    call("cbudget", 9)
    sound = (
        call("solve_lim", [-1], OFF_MAIN_THREAD) == 1
        and call("model") == [-1, 2]
        and call("solve_lim", [-1, -2], OFF_MAIN_THREAD) == -1
        and call("core", [-1, -2]) == [-1, -2]
    )
    call("del", None)
    return bool(sound)


def _kissat_is_sound() -> bool:
    answers = []
    for units in [-1], [-1, 1]:
        solver = pysolvers.kissat404_new()
        for unit in units:
            pysolvers.kissat404_add_cl(solver, [unit])
        answers.append(
            pysolvers.kissat404_solve(solver, OFF_MAIN_THREAD) and pysolvers.kissat404_model(solver)
        )
        pysolvers.kissat404_del(solver)
    return answers == [[-1], False]


def _minisat_is_sound() -> bool:
    solver = pysolvers.minisat22_new()
    pysolvers.minisat22_add_cl(solver, [1, 2])
    answer = pysolvers.minisat22_propagate(solver, [-1], 0, OFF_MAIN_THREAD)
    pysolvers.minisat22_del(solver)
    return bool(answer == (1, [-1, 2]))


def _phased_minisat_is_sound() -> bool:
    def call(name: str, *arguments: object) -> Any:
        return getattr(pysolvers, f"minisatgh_{name}")(solver, *arguments)

    solver = pysolvers.minisatgh_new()
    call("add_cl", [1, 2])
    call("setphases", [1, 2])
    call("cbudget", 9)
    sound = (
        call("solve_lim", [-1], OFF_MAIN_THREAD, 0) is True
        and call("model") == [-1, 2]
        and call("solve_lim", [-1, -2], OFF_MAIN_THREAD, 0) is False
        and sorted(call("core")) == [-2, -1]
    )
    call("del")
    return bool(sound)
