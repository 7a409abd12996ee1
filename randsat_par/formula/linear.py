"""A formula as a 0-1 linear program: rows that must hold, and a cost for each variable that is true.

A clause is a row too. A long parity is cut into clauses, and a soft clause of several literals gets a
*selector*: a new variable that satisfies the clause when true, and then costs the clause's weight.
"""

from typing import NamedTuple

import numpy as np

from randsat_par.formula.check import exact_sum, false_clauses
from randsat_par.formula.cnf import NO_CLAUSES, UNSET, Cnf, frozen, joined, some_clauses, with_own_literals
from randsat_par.formula.constraints import NO_ROWS, Rows, in_lowest_terms, joined_rows, make_rows
from randsat_par.formula.origin import Origin
from randsat_par.formula.simplify.reduction import Effort, Keeps, Refutation, simplify
from randsat_par.formula.simplify.substitute import FALSE, TRUE, compose, identity
from randsat_par.formula.system import Objective
from randsat_par.jit.compiler import Array
from randsat_par.runtime.machine import require_memory
from randsat_par.runtime.stop import Stop

_MOST_PASSES = 12
"""Each pass fixes the literals that a row forces.

Only a long chain of implications needs more passes, and the search finds the rest of it.
"""
_BYTES_PER_TERM = 120


class LinearProblem(NamedTuple):
    """The linear program. If a model costs c here, its false soft clauses weigh ``paid + unit * c``."""

    variables: int
    rows: Rows
    """No row names a variable twice, always holds, or has a coefficient above its bound."""
    costs: Array
    """Unsigned 64-bit integers, whose sum fits 64 bits too."""
    paid: int
    unit: int
    image: Array
    """A literal or a constant for each of the formula's variables, then for each helper and selector."""
    own_variables: int
    excused: Cnf
    """The soft clauses that have a selector."""

    def lift(self, values: Array) -> Array:
        """Turn an assignment of the linear program into one of the formula's own variables."""
        image = self.image[: self.own_variables]
        return np.asarray(np.append(values, 0).take(image >> 1, mode="clip") ^ (image & 1), np.uint8)

    def project(self, literals: Array) -> Array:
        """Turn some of the formula's literals into an assignment that leaves the other variables UNSET."""
        values, mapped = np.full(self.variables, UNSET, np.uint8), compose(literals, self.image)
        mapped = mapped[mapped < FALSE]
        values[mapped >> 1] = ~mapped & 1
        return values

    def restrict(self, model: Array) -> Array:
        """Turn a model of the formula into an assignment. Only the helpers of parities stay UNSET."""
        first = len(self.image) - self.excused.clauses
        selectors = 2 * np.arange(first, len(self.image), dtype=np.uint32) + np.uint32(1)
        selectors[false_clauses(self.excused, model)] ^= 1
        return self.project(np.concatenate([identity(self.own_variables) + (model ^ 1), selectors]))

    def weight_of(self, cost: int) -> int:
        return self.paid + self.unit * cost

    def cost_to_reach(self, weight: int) -> int:
        """Return the least cost here at which a model's false soft clauses weigh `weight` or more."""
        return -((self.paid - weight) // self.unit)


def as_linear(origin: Origin, stop: Stop) -> LinearProblem | Refutation:
    """Return the formula as a linear program. The result is cached while the assumptions stay the same."""
    return origin.system.view("linear", lambda: _build(origin, stop), origin.assumptions.tobytes())


def _build(origin: Origin, stop: Stop) -> LinearProblem | Refutation:
    system = origin.system
    require_memory(_BYTES_PER_TERM * (system.size + system.variables), "writing the formula as rows")
    clauses = system.replace(rows=NO_ROWS, objective=None).cnf(stop)
    soft, weights, _, _ = system.objective or Objective(NO_CLAUSES, np.zeros(0, np.uint64))
    has_selector, is_unit = (soft.lengths > 1) & (weights > 0), soft.lengths == 1
    excused = some_clauses(soft, has_selector)
    selectors = 2 * np.arange(clauses.variables, clauses.variables + excused.clauses, dtype=np.uint32)
    clauses = joined(clauses, with_own_literals(excused._replace(variables=clauses.variables)))
    costly = np.concatenate([some_clauses(soft, is_unit).literals ^ 1, selectors])
    amounts = np.concatenate([weights[is_unit], weights[has_selector]])

    named = np.concatenate([system.rows.terms.literals, costly])
    reduction = simplify(clauses, origin.assumptions, Effort.FULL, stop, keep=Keeps.MODELS, named=named)
    if isinstance(reduction, Refutation):
        return reduction
    left, image = reduction.problem.cnf, reduction.image
    rows = joined_rows(
        make_rows(left, None, np.ones(left.clauses, np.int64)), _substituted(system.rows, image)
    )
    if (propagated := _propagated(rows, left.variables, stop)) is None:
        return Refutation("the literals that the constraints force leave one of them out of reach")
    rows, image = propagated[0], compose(image, propagated[1])

    # Negate variables so that each costs something only when true. A variable in no row can then be false.
    costly, by_literal = compose(costly, image), np.zeros((left.variables, 2), np.uint64)
    np.add.at(by_literal.reshape(-1), costly[costly < FALSE], amounts[costly < FALSE])
    either_way, turned = by_literal.min(axis=1), by_literal[:, 1] > by_literal[:, 0]
    paid = sum(map(exact_sum, (weights[soft.lengths == 0], amounts[costly == TRUE], either_way)))
    used = np.bincount(rows.terms.literals >> 1, minlength=left.variables) > 0
    last = (np.where(used, 2 * used.cumsum() - 2, FALSE) ^ turned).astype(np.uint32)
    costs, count = (by_literal.max(axis=1) - either_way)[used], int(used.sum())
    unit = int(np.gcd.reduce(costs)) or 1
    terms = Cnf(count, rows.terms.starts, frozen(compose(rows.terms.literals, last)))
    costs, image = frozen(costs // np.uint64(unit)), frozen(compose(image, last))
    return LinearProblem(
        count, rows._replace(terms=terms), costs, paid, unit, image, system.variables, excused
    )


def _propagated(rows: Rows, variables: int, stop: Stop) -> tuple[Rows, Array] | None:
    """Fix the literals without which a row cannot reach its bound. Return None at a conflict."""
    image = identity(variables)
    for turn in range(_MOST_PASSES + 1):
        stop.check()
        slack = rows.sums(rows.coefficients) - rows.bounds
        forced = rows.terms.literals[rows.coefficients > slack.repeat(rows.terms.lengths)]
        step = identity(variables)
        step[forced >> 1] = TRUE ^ (forced & 1)
        if (slack < 0).any() or (compose(forced, step) == FALSE).any():
            return None
        if not len(forced) or turn == _MOST_PASSES:
            break
        rows, image = _substituted(rows, step), compose(image, step)
    return rows, image


def _substituted(rows: Rows, image: Array) -> Rows:
    """Replace each literal by its image, merge the terms of each variable in a row, and tighten the rows."""
    if not rows.size:
        return rows
    literals = compose(rows.terms.literals, image)
    is_live, is_negative = literals < FALSE, literals & 1 > 0  # TRUE is the negation of FALSE.
    bounds = rows.bounds - rows.sums(rows.coefficients * is_negative)
    factors = np.where(is_negative, -rows.coefficients, rows.coefficients)[is_live]
    keys = (np.arange(rows.size).repeat(rows.terms.lengths) << 32 | literals >> 1)[is_live]
    order = keys.argsort(kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    keys, factors = keys[order[firsts]], np.add.reduceat(factors[order], firsts)
    starts = (keys >> 32).searchsorted(np.arange(rows.size + 1)).astype(np.uint32)
    return _tightened(make_rows(Cnf(0, starts, (2 * keys & 0xFFFFFFFF).astype(np.uint32)), factors, bounds))


def _tightened(rows: Rows) -> Rows:
    """Drop the rows that always hold, and make the numbers in the others smaller.

    A row's coefficients are capped at its bound, and then divided by their greatest common divisor.
    """
    needed = rows.bounds > 0
    if needed.all() and (rows.coefficients <= rows.bounds.repeat(rows.terms.lengths)).all():
        return in_lowest_terms(rows)
    terms, bounds = some_clauses(rows.terms, needed), rows.bounds[needed]
    factors = np.minimum(rows.coefficients[needed.repeat(rows.terms.lengths)], bounds.repeat(terms.lengths))
    return in_lowest_terms(make_rows(terms, factors, bounds))
