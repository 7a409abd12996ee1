"""Counting, in 512 lanes at once, the clauses that depend on a literal.

A clause *depends* on one of its literals where all the others, its *partners*, are false. If the
literal is true, flipping it breaks those clauses; if it is false, flipping it mends them.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from randsat_par.algorithms.walks.lanes.bitsliced import sorted_by_length
from randsat_par.formula.cnf import Cnf, frozen
from randsat_par.formula.problem import Problem
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.jit.lanes import WORDS, Lanes, load, load_at, majority, splat, store
from randsat_par.jit.memory import poll, short_range, span
from randsat_par.runtime.stop import Stop

DEPTH = 6
Counts: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
"""The lanes in which a count has reached 1, 2, ..., DEPTH. The compiler drops those that nobody reads."""
Tally: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]
"""The lanes in which a count is even, and is below 2, 4 and 6.

Unlike `Counts`, it fits AVX2's registers.
"""
Width: TypeAlias = tuple[int, ...]
"""A number, given as a tuple's length.

That is part of the type, so numba unrolls a kernel for each number.
"""

_LONGEST_UNROLLED = 8
_BINARY, _TERNARY, _LONG = range(3)


class Partners(NamedTuple):
    """Each literal's clauses, in lists that lie end to end.

    If all clauses are equally long, a literal has one list. Otherwise it has three, for binary, ternary and
    longer clauses. A short clause is listed as its partners' places in the table of truth values. A long one
    is listed by number, which keeps the size linear.
    """

    starts: Array
    entries: Array
    clause_starts: Array
    clause_rows: Array
    """For every literal of every clause, its place in the table of truth values."""


def uniform_width(problem: Problem) -> Width:
    """Return the number of partners in every clause, or 0 if the clauses differ or are too long to unroll."""
    uniform = len(problem.length_counts) == 1 and problem.longest <= _LONGEST_UNROLLED
    return (0,) * (problem.longest - 1 if uniform and problem.size * problem.longest < 1 << 31 else 0)


def clause_rows(problem: Problem, stop: Stop) -> Array:
    """Return `Partners.clause_rows`, which is empty if the clauses have a `uniform_width`."""
    literals = problem.table(sorted_by_length, stop).literals
    return frozen(literals[: 0 if uniform_width(problem) else None] * np.uint32(WORDS))


def count_entries(problem: Problem, most_doubled: int) -> int:
    """Return how many entries the lists need, if `most_doubled` clauses may be listed twice."""
    width = len(uniform_width(problem))
    once = problem.size * width or problem.size + 3 * problem.length_counts.get(3, 0)
    return once + min(once, most_doubled * max(6, problem.longest * max(1, width)))


def allocate_lists(problem: Problem, most_doubled: int) -> tuple[Array, Array]:
    """Return room for `Partners.starts` and `Partners.entries`."""
    uniform = bool(uniform_width(problem))
    # Half-size entries keep the table of a small formula in the CPU's cache.
    small = uniform and 2 * problem.variables * WORDS <= 1 << 16
    starts = np.zeros(2 * problem.variables * (1 if uniform else 3) + 2, np.uint32)
    return starts, np.zeros(count_entries(problem, most_doubled), np.uint16 if small else np.uint32)


@kernel
def list_partners(cnf: Cnf, width: Int, doubled: Array, starts: Array, entries: Array, flag: Array) -> None:
    fill_lists(cnf, width, doubled, starts, entries, flag)


@inline
def fill_lists(cnf: Cnf, width: Int, doubled: Array, starts: Array, entries: Array, flag: Array) -> None:
    """Measure each list in one pass over the clauses, and fill it in a second."""
    starts[:] = 0
    for filling in range(2):
        for clause in range(len(cnf.starts) - 1):
            poll(flag)
            for _ in short_range(0, 1 + doubled[clause]):
                _list_clause(cnf, width, clause, filling, starts, entries)
        for index in range(1, 0 if filling else len(starts)):
            starts[index] += starts[index - 1]


@inline
def _list_clause(cnf: Cnf, width: Int, clause: Int, filling: Int, starts: Array, entries: Array) -> None:
    length = np.int64(cnf.starts[clause + 1] - cnf.starts[clause])
    kind = length - 2 if 2 <= length <= 3 else _LONG
    by_number = not width and kind == _LONG
    for position in span(cnf.starts, clause):
        owner = np.int64(cnf.literals[position])
        cursor = np.uint64(1 + (owner if width else 3 * owner + kind))
        if not filling:
            starts[cursor + np.uint64(1)] += 1 if by_number else length - 1
        elif by_number:
            entries[starts[cursor]] = clause
            starts[cursor] += 1
        else:
            for other in span(cnf.starts, clause):
                if other != position:
                    entries[starts[cursor]] = cnf.literals[other] * WORDS
                    starts[cursor] += 1


@inline
def _add_two(tally: Tally, first: Lanes, second: Lanes) -> Tally:
    """Count two clauses with a full adder, each in the lanes where no true partner *supports* it."""
    even, below_two, below_four, below_six = tally
    no_carry = majority(even, first, second)
    return (
        even ^ first ^ second,
        below_two & no_carry,
        below_four & (below_two | no_carry),
        below_six & (below_four | no_carry),
    )


@inline
def _add_one(tally: Tally, supported: Lanes) -> Tally:
    even, below_two, below_four, below_six = tally
    no_carry = even | supported
    return (
        ~(even ^ supported),
        below_two & no_carry,
        below_four & (below_two | no_carry),
        below_six & (below_four | no_carry),
    )


@inline
def _supported(partners: Partners, entry: Int, width: Width, truth: Array) -> Lanes:
    lanes = splat(0)
    for partner in range(len(width)):
        lanes |= load_at(truth, partners.entries[entry + np.uint64(partner)])
    return lanes


@inline
def _add_short(tally: Tally, partners: Partners, index: Int, width: Width, truth: Array) -> Tally:
    starts, stride = partners.starts, np.uint64(len(width))
    entry, end = np.uint64(starts[np.uint64(index)]), np.uint64(starts[np.uint64(index + 1)])
    if (end - entry) // stride & np.uint64(1):
        tally = _add_one(tally, _supported(partners, entry, width, truth))
        entry += stride
    while entry < end:
        first = _supported(partners, entry, width, truth)
        tally = _add_two(tally, first, _supported(partners, entry + stride, width, truth))
        entry += stride + stride
    return tally


@inline
def _add_long(tally: Tally, partners: Partners, literal: Int, truth: Array) -> Tally:
    own = load(truth, literal)
    store(truth, literal, splat(0))  # The loop below then need not skip the literal itself.
    for entry in span(partners.starts, 3 * literal + _LONG):
        supported = splat(0)
        for position in span(partners.clause_starts, partners.entries[entry]):
            supported |= load_at(truth, partners.clause_rows[position])
        tally = _add_one(tally, supported)
    store(truth, literal, own)
    return tally


@inline
def count_dependents(partners: Partners, width: Width, truth: Array, literal: Int) -> Counts:
    """Count the clauses that depend on a literal. `truth` has a row for each literal."""
    tally = splat(-1), splat(-1), splat(-1), splat(-1)
    if len(width):
        tally = _add_short(tally, partners, literal, width, truth)
    else:
        tally = _add_short(tally, partners, 3 * literal + _BINARY, (0,), truth)
        tally = _add_short(tally, partners, 3 * literal + _TERNARY, (0, 0), truth)
        tally = _add_long(tally, partners, literal, truth)
    odd, two, four, six = ~tally[0], ~tally[1], ~tally[2], ~tally[3]
    return two | odd, two, four | (two & odd), four, six | (four & odd), six
