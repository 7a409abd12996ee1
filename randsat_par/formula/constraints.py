"""Parities and cardinality constraints, as arrays. Every kind of bound is kept as "at least"."""

import reprlib
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from randsat_par.formula.clauses import checked_literals, cnf_from_clauses, is_integer
from randsat_par.formula.cnf import Cnf, frozen, make_cnf
from randsat_par.jit.compiler import Array

Bounded: TypeAlias = Iterable[tuple[Iterable[int], int]]


class Constraints(NamedTuple):
    xors: Cnf
    """In each, an odd number of the literals is true. A repeated one counts each time, here and below."""
    sets: Cnf
    bounds: Array
    """At least so many literals of each set are true. It is from 0 to one more than the set has."""

    @property
    def size(self) -> int:
        return self.xors.clauses + self.sets.clauses


def make_constraints(variables: int, xors: Cnf, sets: Cnf, bounds: Iterable[int]) -> Constraints | None:
    clipped = [
        min(max(bound, 0), length + 1) for bound, length in zip(bounds, sets.lengths.tolist(), strict=True)
    ]
    made = Constraints(
        make_cnf(variables, *xors[1:]), make_cnf(variables, *sets[1:]), frozen(np.array(clipped, np.int64))
    )
    return made if made.size else None


def checked_constraints(xors: Any, at_most: Any, at_least: Any, exactly: Any) -> tuple[Cnf, Cnf, list[int]]:
    """Return a caller's parities, sets and bounds. An error names the keyword and the constraint."""
    sets, bounds = [], []
    for keyword, given in ("at_most", at_most), ("at_least", at_least), ("exactly", exactly):
        for number, pair in enumerate(_iterable(given, keyword), 1):
            literals, bound = checked_bound(pair, f"{keyword} {number}")
            if keyword != "at_most":
                sets.append(literals)
                bounds.append(bound)
            if keyword != "at_least":
                sets.append([-each for each in literals])
                bounds.append(len(literals) - bound)
    parities = [
        checked_literals(each, f"xors {number}") for number, each in enumerate(_iterable(xors, "xors"), 1)
    ]
    return cnf_from_clauses(parities), cnf_from_clauses(sets), bounds


def _iterable(given: Any, keyword: str) -> Iterable[Any]:
    if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
        raise TypeError(f"{keyword} must be an iterable of constraints, not {reprlib.repr(given)}")
    return given


def checked_bound(pair: Any, place: str) -> tuple[list[int], int]:
    if isinstance(pair, tuple | list) and len(pair) == 3 and isinstance(pair[0], Iterable):
        if any(weight != 1 for weight in pair[2]):
            raise ValueError(f"{place}: constraints with weights (pseudo-Boolean) are not supported")
        pair = pair[:2]
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and is_integer(pair[1])):
        raise TypeError(f"{place} must be a pair of literals and an integer, not {reprlib.repr(pair)}")
    return checked_literals(pair[0], place), int(pair[1])
