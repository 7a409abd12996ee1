"""Finding "at most k" constraints that are encoded as a sequential counter, a totalizer or a sorting network.

All three add up the true literals of two disjoint sets at a time. So a *counter* here is a set with its
*levels*: level c is what unit propagation derives whichever c literals of the set are true. If that is a
conflict, at most c - 1 literals can be true. A *comparator* is the clauses a -> t, b -> t and a & b -> u, and
suggests merging the counters of a and b. A wrong guess costs time, and gives a weaker row or none.
"""

import collections
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from randsat_par.algorithms.deduction.cardinalities import Row
from randsat_par.formula.cnf import as_lists, some_clauses
from randsat_par.formula.pieces import in_pieces
from randsat_par.formula.problem import Problem
from randsat_par.runtime.machine import require_memory
from randsat_par.runtime.stop import Stop

_MOST_VISITS, _MOST_IN_VAIN, _VISITS_AT_ONCE = 20_000_000, 300_000, 5000
"""Limits on visits to clauses: in all, since the last promising merge, and between pauses. Set by hand."""
_PROMISING_SIZE = 4
_BYTES_PER_SHORT_CLAUSE = 700


class Counter(NamedTuple):
    literals: frozenset[int]
    levels: list[frozenset[int]]
    """Its levels from 0 on, up to the last that is not a conflict."""
    merges: tuple[int | None, ...]
    """How it was built, in postfix order: a literal is a counter of its own, and None merges the last two."""

    @property
    def most(self) -> int:
        return len(self.levels) - 1

    @property
    def is_bounded(self) -> bool:
        return self.most < len(self.literals)

    @property
    def is_sequential(self) -> bool:
        """Whether each merge added one literal, and the top level has a signal for one more to build on."""
        in_a_chain = all(each is None for each in self.merges[2::2])
        return in_a_chain and not self.levels[-1] <= self.levels[-2]


def counted_sets(problem: Problem, stop: Stop | None = None) -> Iterator[Row | None]:
    """Yield the bounds that counters enforce, and None now and then."""
    counts = problem.length_counts
    if 2 in counts and 3 in counts:
        require_memory(_BYTES_PER_SHORT_CLAUSE * (counts[2] + counts[3]), "finding counters")
        yield from _CounterSearch(problem, stop or Stop()).rows()


class _CounterSearch:
    def __init__(self, problem: Problem, stop: Stop) -> None:
        self._stop = stop
        self._cnf, self._visits, self._pause_at, self._limit = problem.cnf, 0, 0, _MOST_IN_VAIN
        self._implied: dict[int, set[int]] = collections.defaultdict(set)
        self._partners: dict[int, list[tuple[int, int]]] = collections.defaultdict(list)
        """For each literal, the rest of the ternary clauses that hold its negation."""
        self._counters: dict[int, Counter] = {}
        """Each counter, under the literal that says that at least one of its set is true."""
        self._inner: set[int] = set()

    def rows(self) -> Iterator[Row | None]:
        comparators: dict[int, list[tuple[int, int]]] = collections.defaultdict(list)
        for length in 2, 3:
            for piece in in_pieces(self._cnf, _VISITS_AT_ONCE // 2):
                for clause in as_lists(some_clauses(piece, piece.lengths == length)):
                    for output, pair in self._enter(clause):
                        comparators[output].append(pair)
                yield None
        for output in _inputs_first(comparators, self._stop):
            if self._visits > self._limit:
                break
            self._define(output, comparators[output])
            yield from self._pause()
        self._limit += _MOST_IN_VAIN
        outermost = [counter for output, counter in self._counters.items() if output not in self._inner]
        seen: set[frozenset[int]] = set()
        for counter in sorted(outermost, key=lambda each: len(each.literals))[::-1]:
            yield from self._rows_from(counter, seen)

    def _rows_from(self, start: Counter, seen: set[frozenset[int]]) -> Iterator[Row | None]:
        """Extend a counter in every way. In other circuits there are very many ways, but none gets far."""
        waiting, longest = [start], len(start.literals)
        while waiting:
            counter = waiting.pop()
            if len(counter.literals) > longest:
                longest = len(counter.literals)
                self._allow_more_if_promising(counter)
            longer = self._extensions(counter) if counter.is_sequential and self._visits < self._limit else []
            waiting += (each for each in longer if each.literals not in seen)
            seen.update(each.literals for each in longer)
            if counter.is_bounded and counter.most > 1 and not longer:
                literals = tuple(sorted(literal ^ 1 for literal in counter.literals))
                yield Row(literals, len(literals) - counter.most, counter.merges)
            yield from self._pause()

    def _allow_more_if_promising(self, counter: Counter) -> None:
        if len(counter.literals) > _PROMISING_SIZE:
            self._limit = min(self._visits + _MOST_IN_VAIN, _MOST_VISITS)

    def _pause(self) -> Iterator[None]:
        if self._visits >= self._pause_at:
            self._pause_at = self._visits + _VISITS_AT_ONCE
            yield None

    def _enter(self, clause: list[int]) -> Iterator[tuple[int, tuple[int, int]]]:
        """Index a clause, and yield the comparators that it completes, each as t and (a, b).

        All binary clauses must be entered before the first ternary one.
        """
        for turn in range(len(clause)):
            one, other, *third = clause[turn:] + clause[:turn]
            if not third:
                self._implied[one ^ 1].add(other)
                continue
            self._partners[one ^ 1].append((other, third[0]))
            for output in sorted(self._implied[one ^ 1] & self._implied[other ^ 1]):
                yield output, (one ^ 1, other ^ 1)

    def _define(self, output: int, pairs: list[tuple[int, int]]) -> None:
        for pair in pairs:
            first, second = (self._counters.get(each) or self._single(each) for each in pair)
            if merged := self._merged(first, second):
                self._counters[output] = merged
                self._inner.update(pair)
                self._allow_more_if_promising(merged)
                return

    def _single(self, literal: int) -> Counter:
        level = self._propagate(frozenset(), frozenset([literal]))
        return Counter(frozenset([literal]), [frozenset(), *filter(None, [level])], (literal,))

    def _merged(self, first: Counter, second: Counter) -> Counter | None:
        """Merge two counters, or return None if the clauses do not add them up.

        They do not if the result has a looser bound than a part had, or a top level that implies nothing new.
        """
        if not first.literals.isdisjoint(second.literals):
            return None
        first, second = sorted((first, second), key=lambda each: -len(each.literals))
        bound = min((each.most for each in (first, second) if each.is_bounded), default=None)
        levels: list[frozenset[int]] = []
        for count in range(first.most + second.most + 1):
            ways = [
                self._propagate(first.levels[own], second.levels[count - own])
                for own in range(max(0, count - second.most), min(count, first.most) + 1)
            ]
            if not (possible := [each for each in ways if each is not None]):
                break
            if bound is not None and count > bound:
                return None
            levels.append(frozenset.intersection(*possible))
        if len(levels) < 2 or (len(levels) > first.most + second.most and levels[-1] <= levels[-2]):
            return None
        return Counter(first.literals | second.literals, levels, (*first.merges, *second.merges, None))

    def _extensions(self, counter: Counter) -> list[Counter]:
        """Add a literal that has no comparator, as the last ones of a sequential counter do not.

        Such a literal lifts some level to the next through one clause. Either of that clause's two other
        literals may be the one, so both are tried.
        """
        known = {each >> 1 for each in counter.literals}
        for own in counter.literals:  # Its literals' neighbours are the counter's helper variables.
            known.update(each >> 1 for each in itertools.chain(*self._partners[own], self._implied[own]))
        levels = counter.levels
        for count in range(1, len(levels)):
            lifters: set[int] = set()
            for signal in levels[count] - levels[count - 1]:
                self._visits += 1
                if signal >> 1 in known and count == counter.most:
                    lifters |= self._implied[signal]
                elif signal >> 1 in known:
                    for pair in self._partners[signal]:
                        lifters.update(
                            one
                            for one, other in (pair, pair[::-1])
                            if other in levels[count + 1] and other not in levels[count]
                        )
            singles = [self._single(each ^ 1) for each in sorted(lifters) if each >> 1 not in known]
            if longer := [merged for each in singles if (merged := self._merged(counter, each))]:
                return longer
        return []

    def _propagate(self, closed: frozenset[int], more: frozenset[int]) -> frozenset[int] | None:
        """Add literals to a set that is propagated, using the short clauses. Return None at a conflict."""
        if closed and not more:
            return closed
        # Merging large counters takes many such calls without a pause.
        if len(closed) > _VISITS_AT_ONCE // 100:
            self._stop.check()
        true, waiting = set(closed), list(more - closed)
        while waiting:
            if (literal := waiting.pop()) in true:
                continue
            if literal ^ 1 in true:
                return None
            true.add(literal)
            if not len(true) % _VISITS_AT_ONCE:
                self._stop.check()
            waiting += self._implied[literal]
            self._visits += 1 + len(self._implied[literal]) + len(self._partners[literal])
            for one, other in self._partners[literal]:
                if one ^ 1 in true:
                    waiting.append(other)
                elif other ^ 1 in true:
                    waiting.append(one)
        return frozenset(true)


def _inputs_first(comparators: dict[int, list[tuple[int, int]]], stop: Stop) -> Iterator[int]:
    """Yield each comparator's output after the outputs that feed it, except where they form a cycle."""
    seen: set[int] = set()
    stack = [(output, False) for output in stop.watch(sorted(comparators))]
    while stack:
        output, ready = stack.pop()
        if ready:
            yield output
        elif output in comparators and output not in seen:
            seen.add(output)
            if not len(seen) % _VISITS_AT_ONCE:
                stop.check()
            stack += [(output, True), *((each, False) for pair in comparators[output] for each in pair)]
