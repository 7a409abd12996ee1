"""Linear constraints as arrays, and the checks on the constraints that a caller gives.

Every linear constraint is stored as one or two *rows*. A row says that the coefficients of its true literals
add up to at least its bound. A cardinality constraint is a row whose coefficients are all 1.
"""

import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from randsat_par.formula.clauses import LiteralCheck, checked_literals, cnf_from_clauses, is_integer
from randsat_par.formula.cnf import NO_CLAUSES, Cnf, frozen, joined, make_cnf
from randsat_par.formula.names import UserLiteral
from randsat_par.jit.compiler import Array

Bounded: TypeAlias = Iterable[tuple[Iterable[UserLiteral], int]]
Linear: TypeAlias = Iterable[tuple[Mapping[Any, int], str, int]]

LARGEST_NARROW_SUM = 1 << 61
"""While no row's coefficients add up to more, they are 64-bit integers, in which no sum can overflow."""
_RELATIONS = {"<=": (-1,), ">=": (1,), "=": (1, -1), "==": (1, -1)}
"""What a constraint is multiplied by to give each of its rows."""


class Rows(NamedTuple):
    terms: Cnf
    """Each row's literals. One that is repeated counts each time."""
    coefficients: Array
    """One for each literal, all positive. They are Python's integers if the rows are `wide`."""
    bounds: Array
    """Each is from 0 to one more than the sum of its row's coefficients."""

    @property
    def size(self) -> int:
        return len(self.bounds)

    @property
    def wide(self) -> bool:
        """Whether the numbers are too large for a kernel."""
        return bool(self.coefficients.dtype == object)

    @property
    def has_weights(self) -> bool:
        return bool((self.coefficients != 1).any())

    def sums(self, amounts: Array) -> Array:
        """Add up, row by row, an array that has one number for each term."""
        return _sums(self.terms, amounts)


NO_ROWS = Rows(NO_CLAUSES, frozen(np.zeros(0, np.int64)), frozen(np.zeros(0, np.int64)))


class Constraints(NamedTuple):
    """What a pickled `Formula` of release 0.2 holds. Only unpickling makes one."""

    xors: Cnf
    sets: Cnf
    bounds: Array


def _sums(terms: Cnf, amounts: Array) -> Array:
    """A running total in 64 bits may wrap round, but the difference of two totals is still right."""
    totals = np.zeros(len(amounts) + 1, object if amounts.dtype == object else np.int64)
    np.cumsum(amounts, out=totals[1:])
    return np.diff(totals[terms.starts])


def exact_array(integers: Iterable[int] | Array) -> Array:
    """Return an array that holds the numbers exactly: in 64 bits if they fit, and else as objects."""
    listed = integers if isinstance(integers, list | np.ndarray) else list(integers)
    try:
        return np.array(listed, np.int64)
    except OverflowError:
        return np.array(listed, object)


def make_rows(terms: Cnf, coefficients: Iterable[int] | Array | None, bounds: Iterable[int] | Array) -> Rows:
    """Make rows that say "at least". A coefficient may be any whole number, and None stands for all 1."""
    if not terms.clauses:
        return NO_ROWS
    factors = np.ones(len(terms.literals), np.int64) if coefficients is None else exact_array(coefficients)
    least = exact_array(bounds)
    largest = max(int(factors.max(initial=0)), -int(factors.min(initial=0)))
    if largest * int(terms.lengths.max()) > LARGEST_NARROW_SUM:
        factors = factors.astype(object)
    if factors.dtype == object or max(int(least.max()), -int(least.min())) > LARGEST_NARROW_SUM:
        least = least.astype(object)
    if (factors <= 0).any():  # -3 x is 3 (not x) - 3, and a term with the coefficient 0 says nothing.
        negative, kept = factors < 0, factors != 0
        least = least - _sums(terms, factors * negative)
        starts = np.append(0, kept.cumsum())[terms.starts].astype(np.uint32)
        terms, factors = Cnf(terms.variables, starts, (terms.literals ^ negative)[kept]), abs(factors[kept])
    totals = _sums(terms, factors)
    kind = object if totals.max() > LARGEST_NARROW_SUM else np.int64
    clipped = np.minimum(np.maximum(least, 0), totals + 1)
    return Rows(make_cnf(*terms), frozen(factors.astype(kind)), frozen(clipped.astype(kind)))


def in_lowest_terms(rows: Rows) -> Rows:
    """Divide each row by its coefficients' common factor, and round its bound up. The models stay the
    same."""
    if not rows.has_weights:
        return rows
    terms, coefficients, bounds = rows
    divisors, has_terms = np.ones_like(bounds), terms.lengths > 0
    divisors[has_terms] = np.gcd.reduceat(coefficients, terms.starts[:-1][has_terms].astype(np.intp))
    if (divisors == 1).all():
        return rows
    return make_rows(terms, coefficients // divisors.repeat(terms.lengths), -(-bounds // divisors))


def joined_rows(first: Rows, second: Rows) -> Rows:
    if not (first.size and second.size):
        return first if first.size else second
    numbers = (frozen(np.concatenate(pair)) for pair in zip(first[1:], second[1:], strict=True))
    return Rows(joined(first.terms, second.terms), *numbers)


class RowList:
    """Collects linear constraints on DIMACS literals, one at a time."""

    def __init__(self) -> None:
        self._literals: list[list[int]] = []
        self._coefficients: list[int] = []
        self._bounds: list[int] = []

    def add(self, literals: list[int], coefficients: list[int] | None, relation: str, bound: int) -> None:
        for sign in _RELATIONS[relation]:
            self._literals.append(literals)
            self._coefficients += (
                [sign] * len(literals) if coefficients is None else [sign * each for each in coefficients]
            )
            self._bounds.append(sign * bound)

    def finish(self) -> Rows:
        """Their `variables` is the highest that was given, even if its coefficient was 0."""
        if not self._bounds:
            return NO_ROWS
        return make_rows(_as_cnf(self._literals), self._coefficients, self._bounds)


def _as_cnf(checked: list[list[int]]) -> Cnf:
    """The lists may hold the provisional numbers of names, which a second check would refuse."""
    return cnf_from_clauses(checked, None, lambda literals, _: list(literals))


def checked_parities(xors: Any, check: LiteralCheck) -> Cnf:
    given = enumerate(_iterable(xors, "xors"), 1)
    parities = [check(each, f"xors {number}") for number, each in given]
    return _as_cnf(parities) if parities else NO_CLAUSES


def checked_rows(at_most: Any, at_least: Any, exactly: Any, linear: Any, check: LiteralCheck) -> Rows:
    """Return a caller's linear constraints. An error names the keyword, and the constraint by number."""
    rows = RowList()
    kinds = ("at_most", "<=", at_most), ("at_least", ">=", at_least), ("exactly", "=", exactly)
    for keyword, relation, given in kinds:
        for number, each in enumerate(_iterable(given, keyword), 1):
            literals, bound, weights = checked_bound(each, f"{keyword} {number}", check)
            rows.add(literals, weights, relation, bound)
    for number, each in enumerate(_iterable(linear, "linear"), 1):
        rows.add(*_checked_linear(each, f"linear {number}", check))
    return rows.finish()


def _iterable(given: Any, keyword: str) -> Iterable[Any]:
    if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
        raise TypeError(f"{keyword} must be an iterable of constraints, not {reprlib.repr(given)}")
    return given


def checked_bound(
    given: Any, place: str, check: LiteralCheck = checked_literals
) -> tuple[list[Any], int, list[int] | None]:
    """Check literals, a bound and perhaps weights, in python-sat's order. Return None for no weights."""
    is_pair = isinstance(given, tuple | list) and len(given) in (2, 3) and is_integer(given[1])
    if not (is_pair and all(isinstance(each, Iterable) for each in given[2:])):
        raise TypeError(f"{place} must be a pair of literals and an integer, not {reprlib.repr(given)}")
    literals = check(given[0], place)
    if len(given) == 3 and isinstance(given[2], str | bytes | Mapping | set | frozenset):
        raise TypeError(f"{place}: the weights must be a sequence, not {reprlib.repr(given[2])}")
    weights = [whole_number(each, place) for listed in given[2:] for each in listed]
    if weights and len(weights) != len(literals):
        raise ValueError(f"{place}: there are {len(literals)} literals, but {len(weights)} weights")
    if any(weight != weights[0] for weight in weights) and isinstance(given[0], set | frozenset):
        raise TypeError(f"{place}: a set has no order, so its literals cannot be matched with weights")
    return literals, int(given[1]), weights if any(weight != 1 for weight in weights) else None


def _checked_linear(given: Any, place: str, check: LiteralCheck) -> tuple[list[int], list[int], str, int]:
    if not (isinstance(given, tuple | list) and len(given) == 3):
        form = "({literal: coefficient}, '<=', '>=' or '=', bound)"
        raise TypeError(f"{place} must be {form}, not {reprlib.repr(given)}")
    terms, relation, bound = given
    if not isinstance(relation, str) or relation not in _RELATIONS:
        raise ValueError(f"{place}: the relation must be '<=', '>=' or '=', not {reprlib.repr(relation)}")
    return *checked_terms(terms, place, check), relation, whole_number(bound, place)


def checked_terms(terms: Any, place: str, check: LiteralCheck) -> tuple[list[int], list[int]]:
    """Return the literals and the coefficients of a caller's sum."""
    if not isinstance(terms, Mapping):
        raise TypeError(f"{place}: a sum must be a dict of literals and coefficients: {reprlib.repr(terms)}")
    return check(terms.keys(), place), [whole_number(each, place) for each in terms.values()]


def whole_number(number: Any, place: str) -> int:
    """Take an integer, or a float, a fraction or a decimal that equals one."""
    if type(number) is int:
        return number
    try:
        if isinstance(number, numbers.Number) and not isinstance(number, bool) and number == int(number):  # type: ignore[call-overload]
            return int(number)  # type: ignore[call-overload, no-any-return]
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{place}: {reprlib.repr(number)} is not an integer")
