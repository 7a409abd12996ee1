"""probSAT with parities kept whole, as in xnfSAT.

See W. Nawrocki and others, "XOR local search for Boolean Brent equations", SAT 2021.

A long parity is written as a chain of short ones, along which a walk must carry every change. Here the links
are joined again. Flipping any variable of a false parity mends it, and of a true one breaks it.
"""

from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.base import FAILED, FOUND, GAVE_UP, RUNNING, Best, Cost, Settings, Slice
from randsat_par.algorithms.local_search import LocalSearch
from randsat_par.algorithms.outlook import History, Outlook
from randsat_par.algorithms.walks.counting import (
    ONE_TRUE,
    SPARE,
    allocate_words,
    count_field,
    count_true_literals,
    critical_variable,
    randomise,
    tag_of,
)
from randsat_par.algorithms.walks.joined import Joined, extend, join_parities
from randsat_par.algorithms.walks.record import allocate_journal, note_flip, set_record
from randsat_par.formula.cnf import UNSET, Cnf, is_true
from randsat_par.formula.problem import Problem
from randsat_par.formula.shape import is_random
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.jit.memory import poll, span
from randsat_par.jit.streams import below, draw, fraction
from randsat_par.runtime.stop import Stop

_BASE, _PAIR_WEIGHT, _CLAUSE_WEIGHT, _PARITY_WEIGHT = 1.9, 4, 5, 8
"""A flip's chance falls by the base for each weight of 2 that it breaks. Measured on Brent's equations."""
_FLIPS_PER_VARIABLE = 2000
_HEAVIEST, _PATIENCE_SECONDS = 127, 0.6
_LEAST_SHARE, _LEAST_MEAN_LENGTH, _PROMISE = 0.25, 8, 20
"""`auto` uses it where parities are that share of the clauses, and that long. Set by hand."""
_FLIPS, _LENGTH, _FALSE, _FEWEST, _NOTED, _LISTED = range(6)


class Walk(NamedTuple):
    values: Array
    words: Array
    wrong: Array
    """For each parity, 2 if it is false, and 1 more if it is listed."""
    breaks: Array
    """For each variable, the weight of the clauses that its flip would break."""
    listed: Array
    """Every false clause and parity, and some that have turned true. Parities are numbered last."""
    record: Array
    journal: Array
    stream: Array
    counters: Array


class XorWalk(LocalSearch[Walk]):
    name = "xorwalk"
    state_type = Walk
    options = LocalSearch.options | {"cb"}

    @classmethod
    def suits(cls, problem: Problem, settings: Settings) -> bool:
        """It may give up, and so can have no part of a budget of tries."""
        return settings.max_restarts is None and not is_random(problem)

    def estimate(self) -> Cost:
        problem = self.problem
        state, set_up = 12 * problem.clauses + 8 * problem.variables, 2e-3 + 6e-8 * problem.size
        return Cost(1e-7, state, 40 * problem.size, set_up_seconds=set_up)

    def outlook(self, history: History) -> Outlook:
        """If it has not given up, no other walk comes near it. The quick searches get their turn first."""
        if history.own_best < float("inf"):
            return Outlook(1 + _PROMISE * history.age**2)
        return Outlook(float(history.age > _PATIENCE_SECONDS))

    def start(self, unit: int, stop: Stop) -> Walk:
        joined, variables = self.problem.table(join_parities, stop), self.problem.variables
        clauses, parities, values = joined.graph.cnf.clauses, joined.parities.clauses, self.initial(unit)
        values[values == UNSET] = UNSET if unit % 8 == 7 else 0
        state = Walk(
            values=values,
            words=allocate_words(self.problem)[:clauses].copy(),
            wrong=np.zeros(parities, np.uint8),
            breaks=np.zeros(variables, np.int32),
            listed=np.zeros(clauses + parities, np.uint32),
            record=np.zeros(variables, np.uint8),
            journal=allocate_journal(variables),
            stream=self.stream(unit),
            counters=np.zeros(6, np.int64),
        )
        state.counters[_LENGTH] = self.restart_length(unit, _FLIPS_PER_VARIABLE * variables)
        if self._is_of_use(joined):
            _begin(joined, state, stop.flag)
        return state

    def _is_of_use(self, joined: Joined) -> bool:
        many = joined.graph.cnf.clauses <= (1 - _LEAST_SHARE) * self.problem.clauses
        long = len(joined.parities.literals) >= _LEAST_MEAN_LENGTH * joined.parities.clauses > 0
        return not self.settings.in_portfolio or (many and long)

    def advance(self, state: Walk, steps: int, stop: Stop) -> Slice:
        if not self._is_of_use(joined := self.problem.table(join_parities, stop)):
            return Slice(GAVE_UP, 0)
        logs = -np.arange(_HEAVIEST + 1) / 2 * np.log(self.settings.cb or _BASE)
        chances = np.exp(np.clip(logs - logs.max(), -80, 0)).astype(np.float32).astype(np.float64)
        before, length = state.counters[:2].tolist()
        _walk(joined, state, chances, np.empty(joined.longest), min(steps, length - before), stop.flag)
        flips = int(state.counters[_FLIPS]) - before
        outcome = FOUND if not state.counters[_FALSE] else FAILED if before + flips == length else RUNNING
        return Slice(outcome, flips, flips, int(outcome != RUNNING))

    def best(self, state: Walk, stop: Stop) -> Best:
        """Each false parity leaves one clause of its chain false."""
        extend(self.problem.table(join_parities, stop).links, values := state.record.copy())
        return Best(int(state.counters[_FEWEST]), values)

    def try_length(self, state: Walk) -> int:
        return int(state.counters[_FLIPS])


@inline
def _enlist(walk: Walk, constraint: Int) -> None:
    walk.listed[np.uint64(walk.counters[_LISTED])] = constraint
    walk.counters[_LISTED] += 1


@inline
def _weight(joined: Joined, clause: Int) -> Int:
    starts = joined.graph.cnf.starts
    return _PAIR_WEIGHT if starts[clause + np.uint32(1)] - starts[clause] <= 2 else _CLAUSE_WEIGHT


@inline
def _weaken(joined: Joined, walk: Walk, clause: Int, word: Int) -> None:
    """Store a clause's word, which has lost a true literal or is new."""
    count = count_field(joined.graph, word)
    if count == ONE_TRUE:
        walk.breaks[critical_variable(joined.graph, word)] += _weight(joined, clause)
    if not word:
        _enlist(walk, clause)
    walk.counters[_FALSE] += not count
    walk.words[clause] = word | (word == 0)


@inline
def _toggle(walk: Walk, parity: Int) -> None:
    walk.counters[_FALSE] += 1 - np.int64(walk.wrong[parity] & 2)
    if not walk.wrong[parity]:
        _enlist(walk, len(walk.words) + parity)
    walk.wrong[parity] = walk.wrong[parity] ^ 2 | (walk.wrong[parity] != 2)


@kernel
def _begin(joined: Joined, walk: Walk, flag: Array) -> None:
    randomise(walk.values, walk.stream)
    count_true_literals(joined.graph, walk.values, walk.words, flag)
    for clause, word in enumerate(walk.words):
        _weaken(joined, walk, np.uint32(clause), word)
    for parity in range(len(walk.wrong)):
        odd = 0
        for position in span(joined.parities.starts, parity):
            odd ^= is_true(walk.values, joined.parities.literals[position])
        if not odd:
            _toggle(walk, parity)
    walk.counters[_FEWEST] = walk.counters[_FALSE]
    set_record(walk.record, walk.values, walk.journal, len(walk.journal))


@inline
def _take_false(walk: Walk, bits: Int) -> Int:
    """Take one at random. Drop what has turned true."""
    while True:
        place = below(bits, walk.counters[_LISTED])
        walk.counters[_LISTED] -= 1
        constraint = np.int64(walk.listed[place])
        walk.listed[place] = walk.listed[np.uint64(walk.counters[_LISTED])]
        if constraint < len(walk.words):
            walk.words[constraint] -= SPARE
            if not walk.words[constraint]:
                return constraint
        else:
            walk.wrong[constraint - len(walk.words)] -= 1
            if walk.wrong[constraint - len(walk.words)]:
                return constraint
        bits = draw(walk.stream)


@inline
def _choose(joined: Joined, walk: Walk, cnf: Cnf, index: Int, chances: Array, sums: Array) -> Int:
    starts, parities = joined.in_parities
    start, total = np.uint64(cnf.starts[index]), 0.0
    for position in span(cnf.starts, index):
        literal = cnf.literals[position]
        weight = np.int64(walk.breaks[literal >> 1])
        for place in span(starts, literal >> 1):
            weight += _PARITY_WEIGHT * (walk.wrong[parities[place]] < 2)
        total += chances[np.uint64(weight if weight < _HEAVIEST else _HEAVIEST)]
        sums[position - start] = total
    target, chosen = total * fraction(draw(walk.stream)), start
    for position in span(cnf.starts, index):
        chosen += np.uint64(sums[position - start] <= target)
    return np.int64(cnf.literals[chosen] >> 1)


@inline
def _flip(joined: Joined, walk: Walk, variable: Int) -> None:
    graph, gained = joined.graph, 2 * variable + np.int64(walk.values[variable])
    (starts, clauses), tag, mended = graph.occurrences, tag_of(graph, variable), 0
    walk.values[variable] ^= 1
    for position in span(starts, gained):
        clause = clauses[position]
        before = walk.words[clause]
        walk.words[clause] = before + tag
        if count_field(graph, before) == ONE_TRUE:
            walk.breaks[critical_variable(graph, before)] -= _weight(joined, clause)
        elif not count_field(graph, before):
            mended += _weight(joined, clause)
            walk.counters[_FALSE] -= 1
    for position in span(starts, gained ^ 1):
        _weaken(joined, walk, clauses[position], walk.words.dtype.type(walk.words[clauses[position]] - tag))
    walk.breaks[variable] = mended
    for position in span(joined.in_parities.starts, variable):
        _toggle(walk, np.int64(joined.in_parities.clauses[position]))


@kernel
def _walk(joined: Joined, walk: Walk, chances: Array, sums: Array, flips: Int, flag: Array) -> None:
    counters, clauses = walk.counters, len(walk.words)
    for _ in range(flips):
        if not counters[_FALSE]:
            break
        poll(flag)
        constraint = _take_false(walk, draw(walk.stream))
        if constraint < clauses:
            variable = _choose(joined, walk, joined.graph.cnf, constraint, chances, sums)
        else:
            variable = _choose(joined, walk, joined.parities, constraint - clauses, chances, sums)
        _flip(joined, walk, variable)
        counters[_FLIPS] += 1
        counters[_NOTED] = note_flip(walk.journal, counters[_NOTED], variable)
        if counters[_FALSE] < counters[_FEWEST]:
            set_record(walk.record, walk.values, walk.journal, counters[_NOTED])
            counters[_FEWEST], counters[_NOTED] = counters[_FALSE], 0
