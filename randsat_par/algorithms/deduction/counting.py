"""Refuting a formula by counting, as one does for 15 pigeons in 14 holes.

Clauses and cardinality constraints are rows that say "at least so many". Any sum of them with positive
weights is such a row too. A linear program proposes weights, and integers decide if the sum is impossible.
"""

import collections
import itertools
import math
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from randsat_par.algorithms.base import RUNNING, Cost, Slice
from randsat_par.algorithms.deduction import audit
from randsat_par.algorithms.deduction.base import Deduction, DeductionState
from randsat_par.algorithms.deduction.cardinalities import Row, pairwise_sets, probed_sets, subset_sets
from randsat_par.algorithms.deduction.counters import counted_sets
from randsat_par.algorithms.findings import Scope
from randsat_par.algorithms.linear.base import start_highs
from randsat_par.algorithms.linear.matrix import as_floats
from randsat_par.formula.cnf import each_list, some_clauses
from randsat_par.formula.constraints import exact_array, in_lowest_terms
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Reduction
from randsat_par.formula.simplify.substitute import FALSE, TRUE, compose
from randsat_par.jit.compiler import Array
from randsat_par.runtime.interpreter import find_python
from randsat_par.runtime.served import Served
from randsat_par.runtime.stop import Stop

# All were measured on pigeonhole formulas, and on the benchmark's competition and application files.
_SECONDS, _SECONDS_PER_LITERAL = 0.6, 3e-6
"""The time that the algorithm asks for, once the formula looks as if counting might refute it."""
_MOSTLY_BINARY = 0.85
_WIDE = 10_000
"""The time-out is checked at every row that is longer."""
_SCALES = [1, 12, 1 << 24, 1 << 100]
"""The weights are rounded with the highest scaled to each of these in turn, since small ones read better."""
_PROOF_SCALES = range(2, 65)
"""A proof grows with its weights, so more trouble is taken there to find small ones."""


class WeightedRow(NamedTuple):
    """One of the formula's own rows: the factors of the true literals add up to at least so much."""

    literals: tuple[int, ...]
    least: int
    factors: tuple[int, ...]


AnyRow: TypeAlias = Row | WeightedRow


class Counting(Deduction):
    name = "counting"
    may_certify = True

    def estimate(self) -> Cost:
        size = self.origin.system.size
        return Cost(2e-3, self.origin.variables, 0, (80 << 20) + 300 * size, 4e-3 + 1e-7 * size)

    def deduce(self, reduction: Reduction, stop: Stop) -> Iterator[Slice | None]:
        if used := (yield from self.contradiction(reduction, stop)):
            yield from self.refuted(
                _explain(used, stop), lambda path: self._write_proof(path, used, reduction, stop), stop
            )

    def _write_proof(
        self, path: str, used: list[tuple[int, AnyRow]], reduction: Reduction, stop: Stop
    ) -> Generator[Slice, None, bool]:
        """The formula is plain clauses, so no row is a `WeightedRow`."""
        from randsat_par.algorithms.deduction.clausal.certify import row_premise, write_proof

        weights, rows = [float(weight) for weight, _ in used], [row for _, row in used]
        if any(len({each >> 1 for each in row.literals}) < len(row.literals) for row in stop.watch(rows, 64)):
            return False
        if max(weights) > _PROOF_SCALES[-1]:
            used = _in_integers(weights, rows, _PROOF_SCALES, stop) or used
        premises = (row_premise(row.literals, row.least, weight) for weight, row in used)
        seconds = 2 * _expected(reduction.problem).seconds
        return (yield from write_proof(path, premises, self.origin, reduction, stop, seconds))

    def contradiction(
        self, reduction: Reduction, stop: Stop
    ) -> Generator[Slice, None, list[tuple[int, AnyRow]] | None]:
        """Return audited rows, with weights under which they contradict each other.

        Counters take longest to find, and are looked for only if the other rows were not enough.
        """
        problem, given = reduction.problem, dict.fromkeys(self._given_rows(reduction, stop))
        found, expected = given.copy(), _expected(problem)
        quick = itertools.chain(pairwise_sets(problem), probed_sets(problem, stop), subset_sets(problem))
        too_large = self.settings.limits and problem.clauses > self.settings.limits.counting_clauses
        stages: list[Iterable[Row | None]] = [()] if too_large else [quick, counted_sets(problem, stop)]
        is_promising, roomy = bool(given), _roomy_set_size(problem)
        weighed = 0
        for stage in stages:
            for row in stage:
                if row is None:
                    yield Slice(RUNNING, 0, findings=(expected,) if is_promising else ())
                else:
                    found[row] = None
                    is_promising |= len(row.literals) > roomy
            if len(found) > weighed and (used := (yield from self._weigh(problem, found, expected, stop))):
                checker = audit.RowAudit(list(stop.watch(each_list(problem.cnf))), stop)
                for _, each in stop.watch(used):
                    if isinstance(each, Row) and each not in given:
                        checker.check(*each)
                        yield Slice(RUNNING, 0, findings=(Scope(2 * expected.seconds),))
                return used
            weighed = len(found)
        return None

    def _weigh(
        self, problem: Problem, found: Iterable[AnyRow], expected: Scope, stop: Stop
    ) -> Generator[Slice, None, list[tuple[int, AnyRow]] | None]:
        """Return weights under which some of the rows and clauses contradict each other."""
        clauses = stop.watch(each_list(some_clauses(problem.cnf, problem.cnf.lengths != 2)))
        candidates = [*found, *(Row(tuple(each), 1) for each in clauses)]
        stop.check()
        if not (rows := _rows_in_question(candidates, problem.variables, stop)):
            return None
        # Equal weights are enough for the plainest cases, and the linear solver takes 0.2 s to start.
        if (used := _in_integers([1.0] * len(rows), rows, [1], stop)) or not find_python():
            return used
        self._program = max(1, problem.variables), *_as_arrays(rows, stop)
        weights = yield from self._ask_for_weights(expected, stop)
        return _in_integers(weights, rows, _SCALES, stop) if weights else None

    def _ask_for_weights(self, expected: Scope, stop: Stop) -> Generator[Slice, None, list[float] | None]:
        while True:
            try:
                weights: list[float] | None = self.next_answer(0, self.start(0, stop), 10)
            except TimeoutError:
                yield Slice(RUNNING, 0, findings=(expected,))
            else:
                self.close()
                return weights

    def _given_rows(self, reduction: Reduction, stop: Stop) -> Iterator[AnyRow]:
        """Yield the formula's own linear constraints, less the literals that have values."""
        rows = in_lowest_terms(self.origin.system.rows)
        renamed, numbers = (
            rows.terms._replace(literals=compose(rows.terms.literals, reduction.image)),
            iter(rows.coefficients.tolist()),
        )
        for literals, bound in stop.watch(
            zip(each_list(renamed), rows.bounds.tolist(), strict=True), every=64
        ):
            factors = list(itertools.islice(numbers, len(literals)))
            least = bound - sum(itertools.compress(factors, map(TRUE.__eq__, literals)))
            if len(literals) > _WIDE:
                stop.check()
            is_open = list(map(FALSE.__gt__, literals))
            left, own = (tuple(itertools.compress(each, is_open)) for each in (literals, factors))
            yield Row(left, least) if max(own, default=1) == 1 else WeightedRow(left, least, own)

    def launch(self, unit: int, state: DeductionState, *, in_process: bool) -> Served:
        solver = start_highs("deduction.farkas.Farkas", self.cost.process_bytes, *self._program)
        solver.ask("weights")
        return solver


def _expected(problem: Problem) -> Scope:
    return Scope(_SECONDS + _SECONDS_PER_LITERAL * problem.size)


def _roomy_set_size(problem: Problem) -> float:
    """Return the size beyond which an at-most-one set is a sign that counting may refute the formula.

    Where things are placed and exclude each other, nearly all clauses are binary. If the others have n
    literals or more, and no set has over n, then giving each literal 1 / n satisfies them all.
    """
    if problem.length_counts.get(2, 0) < _MOSTLY_BINARY * problem.clauses:
        return math.inf
    return min((length for length in problem.length_counts if length > 2), default=2)


def _as_arrays(rows: list[AnyRow], stop: Stop) -> tuple[Array, Array, Array, Array]:
    """Return the starts, the literals, the factors and the bounds. The last two are floats."""
    literals = np.fromiter(
        itertools.chain.from_iterable(each.literals for each in stop.watch(rows, 64)), np.int64
    )
    starts = np.cumsum([0, *(len(each.literals) for each in stop.watch(rows))], dtype=np.int64)
    factors = np.ones(len(literals))
    for start, row in stop.watch(zip(starts.tolist(), rows, strict=False)):
        if isinstance(row, WeightedRow):
            factors[start : start + len(row.factors)] = as_floats(exact_array(row.factors))
    return starts, literals, factors, as_floats(exact_array([each.least for each in stop.watch(rows)]))


def _rows_in_question(rows: list[AnyRow], variables: int, stop: Stop) -> list[AnyRow]:
    """Return the rows that are worth giving to the linear solver.

    No row is if all hold when each literal gets the highest fraction that any row needs. A row is *strong* if
    it fails with every variable at one half, or if it only just holds and is no clause. A row is left out if
    it holds with one half for just its variables that are in no strong row.
    """
    starts, literals, factors, least = _as_arrays(rows, stop)
    lengths = np.diff(starts)
    owners = np.repeat(np.arange(len(rows)), lengths)
    need = least / np.maximum(np.bincount(owners, factors, len(rows)), 1)
    stop.check()
    fractions = np.full(2 * variables, 0.5)
    np.maximum.at(fractions, literals, need[owners])
    stop.check()
    leaning = fractions[0::2] - fractions[1::2]
    values = 0.5 + leaning[literals >> 1] * (1 - 2 * (literals & 1))
    if (np.bincount(owners, factors * values, len(rows)) >= least - 1e-9).all():
        return []
    stop.check()
    in_strong = np.zeros(variables, bool)
    in_strong[literals[((need >= 0.5) & (least > 1) | (need > 0.5))[owners]] >> 1] = True
    # A counter may count a literal that one of its inputs implies.
    if any(isinstance(row, Row) and row.merges for row in stop.watch(rows)):
        pairs = (literals[(lengths == 2)[owners]] >> 1).reshape(-1, 2)
        in_strong[pairs[in_strong[pairs].any(axis=1)]] = True
    stop.check()
    halves = np.bincount(owners, factors * ~in_strong[literals >> 1], len(rows)) / 2
    return list(itertools.compress(rows, (halves < least).tolist()))


def _in_integers(
    weights: list[float], rows: list[AnyRow], scales: Iterable[int], stop: Stop
) -> list[tuple[int, AnyRow]] | None:
    """Return weighted rows that contradict each other."""
    if not (highest := max(weights)):
        return None
    for scale in scales:
        rounded = [round(each / highest * scale) for each in stop.watch(weights)]
        used = [(weight, row) for weight, row in stop.watch(zip(rounded, rows, strict=True)) if weight]
        if audit.is_contradiction(_with_unit_factors(used), stop):
            return used
    return None


def _with_unit_factors(rows: list[tuple[int, AnyRow]]) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """Write each weighted row as parts with the same sum: its bound, and each of its terms by itself."""
    for weight, row in rows:
        if isinstance(row, WeightedRow):
            yield weight, (), row.least
            yield from (
                (weight * factor, (each,), 0) for each, factor in zip(row.literals, row.factors, strict=True)
            )
        else:
            yield weight, row.literals, row.least


def _explain(weighted: list[tuple[int, AnyRow]], stop: Stop) -> str:
    if any(isinstance(row, WeightedRow) for _, row in stop.watch(weighted)):
        return f"{len(weighted):,} clauses and linear constraints, added with weights, ask for too much"
    used = [(weight, row.literals, row.least) for weight, row in stop.watch(weighted)]
    kinds = collections.Counter(
        "one" if least == len(literals) - 1 > 1 else "clause" if least == 1 else "other"
        for _, literals, least in stop.watch(used)
    )
    clauses, sets = kinds["clause"], kinds["one"]
    if not kinds["other"] and clauses > sets > 0 and len({weight for weight, *_ in used}) == 1:
        needed = {
            literal ^ 1 for _, literals, least in stop.watch(used) if least == 1 for literal in literals
        }
        if needed <= {
            literal for _, literals, least in stop.watch(used, 64) if least > 1 for literal in literals
        }:
            return f"{clauses:,} clauses each need a literal from {sets:,} sets that allow one each"
    return f"{len(used):,} clauses and cardinality constraints, added with weights, need too many literals"
