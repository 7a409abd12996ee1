"""Cube and conquer: the formula is split into cubes, and CaDiCaL solves each.

M. Heule, O. Kullmann, S. Wieringa and A. Biere, "Cube and conquer: guiding CDCL SAT solvers by
lookaheads", 2011.

A *cube* is some literals that must hold. Unit 0 only splits the formula, and each part becomes a new unit. If
the caller gives cubes, those are the first units instead. A cube that outlasts its budget of conflicts is
split again, and its parts are tried in turn. When workers are idle, the parts that wait become new units too.

Each cube gets a new solver, with its literals as unit clauses. The solver can then simplify under the cube,
and its lemmas rest on nothing that was learned elsewhere. See A. Nair and others, "Proof-Stitch", 2022.
"""

import contextlib
import functools
import itertools
import math
import random
import time
from typing import Any, NamedTuple

import numpy as np

from randsat_par.algorithms.base import FINISHED, FOUND, RUNNING, Cost, Slice
from randsat_par.algorithms.complete.cube_splitter import EASY_WEIGHT, Cube, Split, Splitter, scattered
from randsat_par.algorithms.complete.descents import from_descents
from randsat_par.algorithms.findings import NewUnit, ProofPiece
from randsat_par.algorithms.kinds import Estimable, Estimate, Splitting, UsesProcesses
from randsat_par.algorithms.solver_processes import launch_cube_solver, solver_bytes
from randsat_par.formula.cnf import decode
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop, Stopped

_CONFLICTS, _PARTS = 60_000, 6
"""A cube that outlasts so many conflicts is split until no part is expected to hold over a sixth of it.

With 20,000 conflicts, the cubes of a multiplier, a colouring and a chessboard cost over twice as much.
"""
_BUDGET_IF_IDLE = 0.25
"""While workers are idle, a cube gets only this share of its conflicts: added work then costs nothing."""
_PREFIX_CONFLICTS = 2000
"""The length of the run from which the splitter picks a variable."""
_DEEPEST = 255
"""After so many splits, the solver has no budget. So a state stays too small for Ray to keep on a node."""
_SECONDS_OF_A_CHAIN = 4.0
"""About the time of the attempts on the way to one small cube. No number of workers shortens that."""
_NO_BUDGET = -1
_ROOT, _DEPTH = range(2)  # Of `Descent.counters`.


class Descent(NamedTuple):
    """The way from a *root* to the cube in hand. The root is the whole formula, or one of the caller's cubes.

    All shares are of the root's work.
    """

    literals: Array
    """The DIMACS literal of each split on the way."""
    waiting: Array
    """For each split, the share of its other branch, or 0 if that is finished or belongs to another unit."""
    limits: Array
    """For each depth, the largest share with which a cube there is attempted."""
    share: Array
    """That of the cube in hand, as one number."""
    counters: Array

    @property
    def depth(self) -> int:
        return int(self.counters[_DEPTH])

    @property
    def is_due(self) -> bool:
        """Whether the cube in hand is small enough for an attempt."""
        return bool(self.share[0] <= self.limits[self.depth])

    def copy(self) -> "Descent":
        return Descent(*(array.copy() for array in self))

    def take_first_branch(self, split: Split) -> None:
        depth, share = self.depth, self.share[0]
        self.literals[depth], self.waiting[depth] = split.literal, share * (1 - split.share)
        self.limits[depth + 1] = share / _PARTS if self.is_due else self.limits[depth]
        self.share[0], self.counters[_DEPTH] = share * split.share, depth + 1

    def take_other_branch(self, level: int) -> None:
        self.literals[level] *= -1
        self.share[0], self.counters[_DEPTH] = self.waiting[level], level + 1
        self.waiting[level:] = 0


class Cubes(Splitting[Descent], Estimable[Descent], UsesProcesses[Descent]):
    """A step is one cube: an attempt at it, or a split, or both."""

    name = "cubes"
    edition = 2
    state_type = Descent
    certifies = True
    knows_its_progress = True

    @functools.cached_property
    def _splitter(self) -> Splitter:
        return Splitter(self.problem, self._frequent_variable)

    @functools.cached_property
    def _models(self) -> dict[Cube | None, Array]:
        """They are kept here until `model` is called, because they would make every state large."""
        return {}

    @property
    def sends_lemmas(self) -> bool:
        return self.settings.proof is not None

    @property
    def _names(self) -> Array | None:
        """If there are any, the solvers know the variables by these."""
        return self.settings.names if self.sends_lemmas else None

    @property
    def units(self) -> int:
        return 1 if self.settings.cubes is None else self.settings.cubes.clauses

    def estimate(self) -> Cost:
        return Cost(0.01, 20 * _DEEPEST, process_bytes=solver_bytes(self.problem.cnf))

    def start(self, unit: int, stop: Stop) -> Descent:
        if unit >= self.units:
            raise RuntimeError(f"the cube of unit {unit} is lost")
        literals, waiting, limits = np.zeros(_DEEPEST, np.int32), np.zeros(_DEEPEST), np.ones(_DEEPEST + 1)
        return Descent(literals, waiting, limits, np.ones(1), np.array([unit, 0], np.int64))

    def cube(self, state: Descent) -> Cube | None:
        """Return the cube in hand, or None if the caller's cube contradicts itself."""
        root: Cube = ()
        if (given := self.settings.cubes) is not None:
            place = scattered(int(state.counters[_ROOT]), self.units)
            literals = decode(given.literals[given.starts[place] : given.starts[place + 1]])
            root = tuple(dict.fromkeys(literals.tolist()))
        is_contradictory = len(set(map(abs, root))) < len(root)
        return None if is_contradictory else (*root, *state.literals[: state.depth].tolist())

    def advance(self, state: Descent, steps: int, stop: Stop) -> Slice:
        return self._step(state, _CONFLICTS, stop)

    def advance_beside_idle_workers(self, state: Descent, steps: int, stop: Stop) -> Slice:
        return self._step(
            state, math.ceil(_CONFLICTS * (1 if self.settings.repeatable else _BUDGET_IF_IDLE)), stop
        )

    def _step(self, state: Descent, conflicts: int, stop: Stop) -> Slice:
        if (cube := self.cube(state)) is None:
            return Slice(FINISHED, 0)
        if not cube and self.settings.cubes is None and len(parts := self._first_parts(stop)) > 1:
            return Slice(FINISHED, 1, findings=tuple(NewUnit(each, self.progress(each)) for each in parts))
        found = self.attempt(cube, conflicts, stop) if state.is_due else None
        if found is None and state.depth < _DEEPEST and (split := self._splitter.split(cube, stop)):
            state.take_first_branch(split)
            return Slice(RUNNING, 1)
        if found is None:
            found = self.attempt(cube, _NO_BUDGET, stop)
        if isinstance(found, np.ndarray):
            self._models[cube] = found
            return Slice(FOUND, 1)
        assert found is not None
        if len(levels := np.flatnonzero(state.waiting)):
            state.take_other_branch(int(levels[-1]))
        return Slice(RUNNING if len(levels) else FINISHED, 1, findings=(found,) * self.sends_lemmas)

    def _first_parts(self, stop: Stop) -> list[Descent]:
        states = []
        for cube, share in self._splitter.first_parts(stop):
            states.append(state := self.start(0, stop))
            state.literals[: len(cube)], state.share[0], state.counters[_DEPTH] = cube, share, len(cube)
        return states

    def attempt(self, cube: Cube, conflicts: int, stop: Stop) -> Array | ProofPiece | None:
        """Have CaDiCaL find a model or a refutation. Return None if it needs more conflicts."""
        verdict, lemmas = self._call(stop, "solve", named := self._named(cube), conflicts, self.sends_lemmas)
        if isinstance(verdict, bytes):
            values = np.frombuffer(verdict, np.uint8)
            return values if self._names is None else values[self._names - 1]
        return None if verdict is None else ProofPiece(lemmas, tuple(named))

    def _frequent_variable(self, cube: Cube, stop: Stop) -> int | None:
        variable: int | None = self._call(stop, "frequent_variable", self._named(cube), _PREFIX_CONFLICTS)
        return 1 + int(np.argmax(self._names == variable)) if variable and self.sends_lemmas else variable

    def _named(self, cube: Cube) -> list[int]:
        if (names := self._names) is None:
            return list(cube)
        return [int(names[abs(each) - 1]) * (1 if each > 0 else -1) for each in cube]

    def _call(self, stop: Stop, method: str, *arguments: object) -> Any:
        solver = self.idle_solver() or launch_cube_solver(self.problem.cnf, self._names)
        answer = solver.call(stop, method, *arguments)
        self.keep_idle(solver)
        return answer

    def model(self, state: Descent) -> Array:
        return self._models[self.cube(state)]

    def progress(self, state: Descent) -> float:
        return 1 - float(state.share[0] + state.waiting.sum())

    def should_split(self, state: Descent) -> bool:
        """Wait for the next attempt, so that the splits before it cost no batches of their own."""
        return state.is_due and bool(state.waiting.any()) and not self.settings.repeatable

    def split(self, state: Descent) -> Descent | None:
        if self.settings.repeatable or not len(levels := np.flatnonzero(state.waiting)):
            return None
        (part := state.copy()).take_other_branch(int(levels[0]))
        state.waiting[levels[0]] = 0
        return part

    def sample(self, seconds: float, stop: Stop) -> Estimate | Array:
        """Make random descents, as in D. Knuth, "Estimating the efficiency of backtrack programs", 1975."""
        chance, totals = random.Random(self.settings.seed), list[float]()
        with contextlib.closing(self):
            self.attempt((), 1, stop)  # What a search does only once is left out of the timing.
            parts = [each for each in self._first_parts(stop) if each.share[0] > EASY_WEIGHT]
            limit = Stop(seconds, stop)
            with contextlib.suppress(Stopped):
                for index in itertools.count(chance.randrange(len(parts))):
                    totals.append(0.0)
                    model = self._descend(parts[index % len(parts)].copy(), chance, totals, limit)
                    if model is not None:
                        return model
        stop.check()
        estimate = from_descents(self.name, [len(parts) * each for each in totals], len(parts))
        return estimate._replace(units=max(len(parts), int(estimate.core_seconds / _SECONDS_OF_A_CHAIN)))

    def _descend(
        self, state: Descent, chance: random.Random, totals: list[float], limit: Stop
    ) -> Array | None:
        """Go down until a cube is refuted, and add to the last of the totals. Return a model, if one is met.

        A branch is taken with the chance of its share, so a cube's seconds are divided by its share.
        """
        first_share = float(state.share[0])
        while True:
            limit.check()
            depth, share, began = state.depth, float(state.share[0]), time.perf_counter()
            try:
                outcome = self.advance(state, 1, limit).outcome
            finally:
                totals[-1] += (time.perf_counter() - began) * first_share / share
            if outcome != RUNNING:
                return self.model(state) if outcome == FOUND else None
            if chance.random() * share < state.waiting[depth]:
                state.take_other_branch(depth)
            state.waiting[depth] = 0
