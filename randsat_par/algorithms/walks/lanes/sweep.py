"""A break-driven walk in 512 lanes at once.

A *sweep* visits the variables in turn. For each, it counts in every lane the true clauses that a flip
would break and the false ones that it would mend. A variable that breaks nothing always flips. One in
a false clause flips for certain while its break count is low, and then ever less likely: the rule of
focused Metropolis search (Seitz, Alava and Orponen, 2005), in an order that needs no list of false
clauses. A lane that meets no false clause in a whole sweep holds a model.

Clauses that stay false across the lanes count twice: see `stress`.
Good lanes replace bad ones: see `selection`.

Drawing new biased random bits at each visit would cost more than the counting. So each unit draws tables
of them once, and every visit reads those at a random offset.
"""

import functools
from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.base import FINISHED, FOUND, RUNNING, Cost, Settings, Slice
from randsat_par.algorithms.findings import Best
from randsat_par.algorithms.local_search import LocalSearch
from randsat_par.algorithms.walks.lanes.bitsliced import best_lane, fill_truth, sorted_by_length
from randsat_par.algorithms.walks.lanes.dependents import (
    DEPTH,
    Counts,
    Partners,
    Width,
    allocate_lists,
    clause_rows,
    count_dependents,
    count_entries,
    list_partners,
    uniform_width,
)
from randsat_par.algorithms.walks.lanes.rules import SweepRule, rule_for
from randsat_par.algorithms.walks.lanes.selection import SCRATCH_ROWS, Selection, add_trouble, copy_winners
from randsat_par.algorithms.walks.lanes.stress import doubled_clauses
from randsat_par.formula.cnf import frozen
from randsat_par.formula.features import is_random
from randsat_par.formula.problem import Problem
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.jit.lanes import (
    LANES,
    ROW_BYTES,
    WORDS,
    Lanes,
    allocate_rows,
    count,
    count_by_word,
    load,
    load_at,
    lowest_lane,
    lowest_lanes,
    read_lane,
    select,
    splat,
    store,
    store_at,
    sum_words,
)
from randsat_par.jit.memory import poll
from randsat_par.jit.random_streams import LANE_STREAM_WORDS, below, load_generator, next_lanes
from randsat_par.runtime.stop import Stop

_MOST_MENDED = 3
_COIN_BYTES = 12 * ROW_BYTES
COIN_ROWS = _MOST_MENDED * DEPTH * _COIN_BYTES // ROW_BYTES
_COIN_DIGITS = 10
_AGE, _LENGTH, _DICE, TRIES, _DOUBLED = range(5)
_NOISE_LEVELS = (0.0, -0.1, 0.1, 0.0, -0.25, 0.25, 0.0, -0.5, 0.0, 0.5, 0.0)
"""What successive units add to the rule's allowance, once multiplied by its spread.

The number of levels is odd, so that each level is used with tries of every length.
"""
_MOST_SWEEPS = 2500
"""The shortest try makes two sweeps for each variable, up to this. Set by hand, on random formulas."""


class Walks(NamedTuple):
    truth: Array
    """A row for each literal."""
    coins: Array
    """A table of biased bits for each mended count and each broken clause."""
    lanes: Array
    """The lanes that count as tries, or after FOUND those that hold a model."""
    heat: Array
    starts: Array
    entries: Array
    """With `starts`, the unit's own `Partners`, in which hot clauses are listed twice."""
    counters: Array


class Sweep(LocalSearch[Walks]):
    """A step is a sweep, and `flips_per_restart` counts visits to a variable."""

    name = "sweep"
    state_type = Walks

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._width = uniform_width(problem)
        self.rule = rule_for(problem.mean_length, random=is_random(problem))
        self.most_doubled = min(int(problem.variables * self.rule.doubled), problem.clauses // 8)
        super().__init__(problem, settings)

    @property
    def tries_per_unit(self) -> int:
        return LANES

    def estimate(self) -> Cost:
        problem = self.problem
        lists = 4 * count_entries(problem, self.most_doubled) + 24 * problem.variables
        return Cost(
            step_seconds=1e-9 * (10 * problem.variables + problem.size * problem.mean_length / 2),
            state_bytes=2 * ROW_BYTES * problem.variables + 4 * problem.clauses + lists,
            table_bytes=8 * problem.size + 12 * problem.clauses,
        )

    def _weighs(self, unit: int) -> bool:
        """Say whether a unit uses `stress`. That helps on most random formulas, but hurts many encodings."""
        return unit % 5 != 3 if self._width else unit % 3 == 1

    def start(self, unit: int, stop: Stop) -> Walks:
        variables = self.problem.variables
        shortest = max(self.rule.sweeps, min(2 * variables, _MOST_SWEEPS))
        sweeps = -(-self.restart_length(unit, shortest * variables) // variables)
        starts, entries = allocate_lists(self.problem, self.most_doubled)
        state = Walks(
            truth=allocate_rows(2 * variables),
            coins=allocate_rows(COIN_ROWS).view(np.uint8),
            lanes=allocate_rows(1),
            heat=np.zeros(self.problem.clauses, np.int32),
            starts=starts,
            entries=entries,
            counters=np.array([0, sweeps, 0, self.tries_in(unit), self.most_doubled * self._weighs(unit)]),
        )
        chances = toss_chances(self.rule, self.rule.spread * _NOISE_LEVELS[unit % len(_NOISE_LEVELS)])
        _begin(state, self.leaning_initial(unit), chances, self.stream(unit, LANE_STREAM_WORDS), stop.flag)
        return state

    def upgraded(self, saved: Walks, unit: int, stop: Stop) -> Walks:
        """Checkpoints up to format 2 had a different amount of room for the clauses that count twice."""
        starts, entries = allocate_lists(self.problem, self.most_doubled)
        if len(entries) == len(saved.entries):
            return saved
        counters = saved.counters.copy()
        counters[_DOUBLED] = min(counters[_DOUBLED], self.most_doubled)
        cnf, doubled = self.problem.table(sorted_by_length, stop), np.zeros(self.problem.clauses, bool)
        list_partners(cnf, len(self._width), doubled, starts, entries, stop.flag)
        return saved._replace(starts=starts, entries=entries, counters=counters)

    def advance(self, state: Walks, steps: int, stop: Stop) -> Slice:
        cnf, width = self.problem.table(sorted_by_length, stop), self._width
        partners = Partners(state.starts, state.entries, cnf.starts, self.problem.table(clause_rows, stop))
        rule, scratch = self.rule, allocate_rows(SCRATCH_ROWS)
        selection = rule.selection(self.problem.variables, self.problem.mean_length)
        outcome = done = flips = tries = 0
        while outcome == RUNNING and done < steps:
            age, *_, most = state.counters.tolist()
            if not age or (most and age % rule.weighing == 0):
                doubled = doubled_clauses(
                    cnf, state.truth, state.heat, most if age else 0, rule.cooling, stop
                )
                list_partners(cnf, len(width), doubled, state.starts, state.entries, stop.flag)
            sweeps = min(steps - done, rule.weighing - age % rule.weighing)
            outcome, swept, flipped, tries = run_sweeps(
                partners, width, selection, state, scratch, sweeps, stop.flag
            )
            done, flips = done + swept, flips + flipped
        return Slice(outcome, done, flips, tries)

    def best(self, state: Walks, stop: Stop) -> Best:
        return best_lane(self.problem.cnf, state.truth, state.lanes, stop)

    def model(self, state: Walks) -> Array:
        return read_lane(state.truth, lowest_lane(state.lanes))[::2]

    def try_length(self, state: Walks) -> int:
        return int(state.counters[_AGE]) * self.problem.variables


@functools.cache
def toss_chances(rule: SweepRule, noise: float) -> Array:
    """For each mended count, the chance of winning the toss for the first broken clause, the second, ..."""
    mended, broken = np.ogrid[1 : _MOST_MENDED + 1, : DEPTH + 1]
    excess = np.maximum(0, broken - rule.allowance - noise - rule.credit * (mended - 1))
    chances = np.minimum(np.exp(-rule.steepness * np.diff(excess)), rule.surest)
    return frozen(
        np.rint(chances * (1 << _COIN_DIGITS)).astype(np.int64).clip(max=(1 << _COIN_DIGITS) - 1).ravel()
    )


@kernel
def _begin(state: Walks, initial: Array, chances: Array, stream: Array, flag: Array) -> None:
    begin_walks(state, initial, chances, stream, flag)


@inline
def begin_walks(state: Walks, initial: Array, chances: Array, stream: Array, flag: Array) -> None:
    generator = fill_truth(state.truth, initial, load_generator(stream), flag)
    for offset in range(0, len(state.coins), ROW_BYTES):
        chance, coins = chances[offset // _COIN_BYTES], splat(0)
        for digit in range(_COIN_DIGITS):  # Each fair bit halves the chance so far, and may add a half.
            bits, generator = next_lanes(generator)
            coins = coins | bits if chance >> digit & 1 else coins & bits
        store_at(state.coins, offset, coins)
    state.counters[_DICE] = sum_words(next_lanes(generator)[0])
    store(state.lanes, 0, lowest_lanes(splat(-1), state.counters[TRIES], state.lanes))


@inline
def _roll(dice: Int) -> Int:
    """Knuth's linear congruential generator. Only its high bits are used."""
    return dice * 6364136223846793005 + 1442695040888963407


@inline
def _decide(
    coins: Array, offset: Int, value: Lanes, positive: Counts, negative: Counts, width: Width
) -> Lanes:
    """Return the lanes that flip: a lane must win one toss for each clause that it would break.

    High counts are rare in 3-SAT, so there the kernel saves time by treating them all alike.
    """
    ternary = len(width) == 2
    flip = select(value, negative[0], positive[0]) | ~select(value, positive[0], negative[0])
    for broken in range(3 if ternary else DEPTH):
        won = load_at(coins, offset + broken * _COIN_BYTES)
        for mended in range(1, 2 if ternary else _MOST_MENDED):
            other = load_at(coins, offset + (mended * DEPTH + broken) * _COIN_BYTES)
            won = select(select(value, negative[mended], positive[mended]), other, won)
        flip &= won | ~select(value, positive[broken], negative[broken])
    return flip


@kernel
def run_sweeps(
    partners: Partners,
    width: Width,
    selection: Selection,
    state: Walks,
    scratch: Array,
    sweeps: Int,
    flag: Array,
) -> tuple[Int, Int, Int, Int]:
    truth, counters, dice, lanes = state.truth, state.counters, state.counters[_DICE], load(state.lanes, 0)
    outcome, done, flips = RUNNING, 0, splat(0)
    # Selection is off unless every lane counts as a try. Otherwise a spare lane could replace a counted one.
    period = selection.period * (counters[TRIES] == LANES)
    while outcome == RUNNING and done < sweeps:
        unsatisfied, age = splat(0), counters[_AGE] + done + 1
        selecting = period and age % period == 0
        for variable in range(len(truth) // (2 * WORDS)):
            poll(flag)
            value = load(truth, 2 * variable)
            positive = count_dependents(partners, width, truth, 2 * variable)
            negative = count_dependents(partners, width, truth, 2 * variable + 1)
            troubled = select(value, negative[0], positive[0])
            unsatisfied |= troubled
            if selecting:
                add_trouble(scratch, variable, troubled)
            dice = _roll(dice)
            offset = np.int64(below(np.uint64(dice), _COIN_BYTES - ROW_BYTES))
            flip = _decide(state.coins, offset, value, positive, negative, width)
            flips += count_by_word(flip & lanes)
            store(truth, 2 * variable, value ^ flip)
            store(truth, 2 * variable + 1, ~(value ^ flip))
        done += 1
        if count(lanes & ~unsatisfied):
            store(state.lanes, 0, lanes & ~unsatisfied)
            outcome = FOUND
        elif age == counters[_LENGTH]:
            outcome = FINISHED
        elif selecting:
            copy_winners(truth, selection.margin, age // period, scratch)
    counters[_AGE] += done
    counters[_DICE] = dice
    tries = counters[TRIES] if outcome == FINISHED else np.int64(outcome == FOUND)
    return outcome, done, sum_words(flips), tries
