"""What is to be solved: a formula as it was given, the literals that must hold, and those to start from."""

import copy
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from randsat_par.formula.check import broken_constraints, false_clauses
from randsat_par.formula.clauses import Clauses, cnf_from_clauses
from randsat_par.formula.cnf import Cnf, encode, joined, make_cnf
from randsat_par.formula.formula import Formula
from randsat_par.formula.io.dimacs import read_until
from randsat_par.formula.io.text import Readable, is_readable
from randsat_par.formula.numbering import Numbering
from randsat_par.formula.simplify.reduction import Effort, Reduction, Refutation, simplify
from randsat_par.jit.compiler import Array
from randsat_par.runtime.machine import require_memory
from randsat_par.runtime.stop import Stop
from randsat_par.search.options import CommonOptions

if TYPE_CHECKING:
    from randsat_par.formula.weighted import WeightedFormula


class Wcnf(Protocol):
    """python-sat's ``WCNF``."""

    hard: Any
    soft: Any
    wght: Any


Source: TypeAlias = Readable | Formula | Clauses
WeightedSource: TypeAlias = "Source | WeightedFormula | Wcnf"
_T = TypeVar("_T")

_QUICK_SIZE = 200_000
"""Literals and variables up to which set-up ends so soon that nothing need watch the clock."""


def read_source(source: Source, stop: Stop, *, relaxed: bool = False) -> Formula:
    if is_readable(source):
        return read_until(stop, source, relaxed)
    if isinstance(source, Formula):
        return source
    if hasattr(source, "soft"):
        raise TypeError("this formula is weighted (WCNF): use solve_maxsat")
    if hasattr(source, "atmosts"):
        return Formula(cast(Clauses, source))
    return Formula._of(cnf_from_clauses(cast(Clauses, source), stop=stop))


def read_weighted_source(source: Any, stop: Stop, *, relaxed: bool = False) -> "WeightedFormula":
    from randsat_par.formula.io.wcnf import read_weighted
    from randsat_par.formula.weighted import WeightedFormula

    if is_readable(source):
        return read_weighted(stop, source, relaxed)
    if isinstance(source, WeightedFormula):
        return source
    if not hasattr(source, "wght"):
        return WeightedFormula._all_soft(read_source(source, stop))
    if getattr(source, "atms", None):
        raise ValueError("MaxSAT cannot take XOR or cardinality constraints: write them as clauses")
    formula = WeightedFormula(source.hard, source.soft, source.wght)
    hard = formula.hard._cnf._replace(variables=max(source.nv, formula.num_variables))
    return WeightedFormula._of(hard, formula.soft._cnf, formula._weights)


def _encoded(literals: Iterable[int] | None) -> Array:
    return encode(np.array(literals, np.int32)) if literals else np.zeros(0, np.uint32)


def is_small(cnf: Cnf) -> bool:
    return cnf.variables + len(cnf.literals) <= _QUICK_SIZE


def supervised(cnf: Cnf, stop: Stop, work: Callable[[], _T]) -> _T:
    """Do some set-up, in a way that a stop can cut short if the formula is large."""
    return work() if is_small(cnf) else stop.supervise(work)


class Instance:
    def __init__(self, formula: Formula, options: CommonOptions, stop: Stop) -> None:
        self._formula, self._set_up, self._stop = formula, formula._set_up, stop
        self.constraints, self.variables = formula._constraints, formula.num_variables
        self.cnf = formula._as_clauses(stop)
        """It has the constraints as clauses too, with their variables after the formula's own."""
        self.assumptions = _encoded(options.assumptions)
        self.initial = _encoded(options.initial)

    def renumbered(self) -> "tuple[Instance, Numbering | None]":
        """Return a twin without the unused variables, if nearly all are, and the way back."""
        numbering = Numbering.if_sparse(self.cnf, self.assumptions, self.initial)
        if numbering is None or self.constraints:
            return self, None
        twin = copy.copy(self)
        twin.cnf = make_cnf(len(numbering.used), self.cnf.starts, numbering.dense(self.cnf.literals))
        twin.assumptions, twin.initial = numbering.dense(self.assumptions), numbering.dense(self.initial)
        twin._formula, twin._set_up, twin.variables = Formula._of(twin.cnf), {}, twin.cnf.variables
        return twin, numbering

    def with_implied(self, clauses: list[list[int]]) -> "Instance":
        """Return a twin with more clauses to search, which follow from the formula and the assumptions."""
        twin = copy.copy(self)
        twin.cnf, twin._set_up = joined(self.cnf, cnf_from_clauses(clauses)), {}
        return twin

    def simplified(self, effort: Effort) -> Reduction | Refutation:
        """The formula remembers its last reduction for each effort, and with it the search tables."""
        assumed = self.assumptions.tobytes()
        known: tuple[bytes, Reduction | Refutation] | None = self._set_up.get(effort)
        if known is None or known[0] != assumed:
            require_memory(12 * len(self.cnf.literals) + 70 * self.cnf.variables, "simplifying the formula")
            reduction = supervised(
                self.cnf, self._stop, lambda: simplify(self.cnf, self.assumptions, effort, self._stop)
            )
            known = self._set_up[effort] = assumed, reduction
        return known[1]

    def given_values(self) -> Array:
        """Return the assignment that the options give: the assumptions, then `initial`, then false."""
        values = np.zeros(self.cnf.variables, np.uint8)
        for literals in self.initial, self.assumptions:
            values[literals >> 1] = ~literals & 1
        return values

    def count_false(self, values: Array) -> int:
        """Count the original clauses and constraints that are false. An assumption is a clause."""
        assumed = self.assumptions
        broken = len(assumed) and int(np.count_nonzero(values[assumed >> 1] == assumed & 1))
        if self.constraints is not None:
            broken += sum(map(len, broken_constraints(self.constraints, values)))
        return len(false_clauses(self._formula._cnf, values[: self.variables])) + broken

    @property
    def starts_at_a_model(self) -> bool:
        return len(self.initial) >= self.variables and not self.count_false(self.given_values())
