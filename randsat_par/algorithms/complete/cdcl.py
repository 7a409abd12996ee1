"""Conflict-driven clause learning, by Kissat and CaDiCaL.

Each unit is one solver on the whole formula, in a process that is suspended whenever the unit is paused.
They get the formula as it was given: a proof or a core must be of that, and they simplify better anyway.
"""

import dataclasses
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from randsat_par.algorithms.base import FAILED, FOUND, RUNNING, CompleteSearch, Settings, Slice
from randsat_par.algorithms.complete.learning import (
    BRIEF_CONFLICTS,
    Inside,
    fits_inside,
    learner_bytes,
    start_learner,
)
from randsat_par.formula.cnf import decode
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort, Origin
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Crashed, Stop

if TYPE_CHECKING:
    from randsat_par.runtime.child import Child

_KISSAT_WORKS = sys.platform != "win32"
"""The Kissat in python-sat's Windows build crashed on every formula, when it was tried under Wine."""
_MOST_SOLVERS = 64
_FIRST_CONFLICTS, _CONFLICTS_AT_ONCE = 1000, 100
_STYLES: tuple[dict[str, int], ...] = (
    {},
    {"stabilizeonly": 1, "elimreleff": 10, "subsumereleff": 60},  # For satisfiable formulas.
    {"stabilize": 0, "walk": 0},  # For unsatisfiable ones.
    {"phase": 0, "shuffle": 1, "shufflerandom": 1},
    {"elim": 0, "shuffle": 1, "shufflerandom": 1},
)
"""CaDiCaL's options, for one solver after another."""


class Attempt(NamedTuple):
    values: Array
    counters: Array
    """The unit, and the conflicts that it has been charged with."""


@dataclasses.dataclass
class _Solver:
    child: "Child"
    question: tuple[Any, ...]
    """The arguments of each call of `solve`, but for its budget."""
    conflicts: int = 0
    budget: int = 0


class Cdcl(CompleteSearch[Attempt]):
    """A step is a conflict. Only a `repeatable` solver counts them, by working through fixed budgets."""

    name = "cdcl"
    state_type = Attempt
    effort = Effort.UNITS
    resident = True
    certifies = True

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._origin = settings.origin or Origin.of(problem)
        self._solvers: dict[int, _Solver] = {}
        self._inside: dict[int, Inside] = {}
        plain = settings.proof is None and not settings.repeatable
        self._conflicts_inside = BRIEF_CONFLICTS // 2 * (plain and fits_inside(self._origin.cnf))

    @property
    def units(self) -> int:
        return 1 if self.settings.repeatable else _MOST_SOLVERS

    @property
    def step_seconds(self) -> float:
        return 5e-5

    @property
    def state_bytes(self) -> int:
        return self.problem.variables

    @property
    def table_bytes(self) -> int:
        return 0

    @property
    def process_bytes(self) -> int:
        return learner_bytes(self._origin.cnf)

    def start(self, unit: int, stop: Stop) -> Attempt:
        return Attempt(np.zeros(self.problem.variables, np.uint8), np.array([unit, 0]))

    def advance(self, state: Attempt, steps: int, stop: Stop) -> Slice:
        unit, charged = state.counters.tolist()
        if unit not in self._solvers and charged < self._conflicts_inside:
            return self._advance_inside(state, stop)
        solver = self._solvers.get(unit) or self._solvers.setdefault(unit, self._launch(unit))
        try:
            verdict = solver.child.answer(min(steps * self.step_seconds, 0.02))
        except TimeoutError:
            return Slice(RUNNING, 0)
        except Crashed:
            self._solvers.pop(unit, None)
            raise
        solver.conflicts += solver.budget
        state.counters[1] = max(charged, solver.conflicts)  # One that has started again must first catch up.
        steps = int(state.counters[1]) - charged
        if verdict is None:
            self._ask(solver)
            return Slice(RUNNING, steps)
        self._solvers.pop(unit).child.close()
        return self._conclude(state, verdict, steps)

    def _advance_inside(self, state: Attempt, stop: Stop) -> Slice:
        """A small formula first meets CaDiCaL in this process, for as long as another takes to start."""
        unit, assumptions = int(state.counters[0]), decode(self._origin.assumptions).tolist()
        if unit not in self._inside:
            self._inside[unit] = Inside(self._origin.cnf, [], _STYLES[unit % len(_STYLES)])
        verdict = self._inside[unit].call(stop, "solve", assumptions, _CONFLICTS_AT_ONCE)
        state.counters[1] += _CONFLICTS_AT_ONCE
        if verdict is not None or state.counters[1] >= self._conflicts_inside:
            self._inside.pop(unit).close()
        return Slice(RUNNING, 0) if verdict is None else self._conclude(state, verdict, 0)

    def _conclude(self, state: Attempt, verdict: bytes | list[int], steps: int) -> Slice:
        if isinstance(verdict, list):
            return Slice(FAILED, steps, core=verdict)
        state.values[:] = self._origin.restrict(np.frombuffer(verdict, np.uint8), self.problem.variables)
        return Slice(FOUND, steps)

    def _launch(self, unit: int) -> _Solver:
        """The first two are at their defaults. Kissat leads, unless the search needs what it lacks."""
        settings, cnf, assumptions = (
            self.settings,
            self._origin.cnf,
            decode(self._origin.assumptions).tolist(),
        )
        seed = int(self.stream(unit)[0] >> np.uint64(34)) + 1
        if settings.proof is not None or settings.repeatable or not _KISSAT_WORKS:
            is_kissat, turn = False, unit
        else:
            is_kissat, turn = unit % 2 == bool(assumptions), unit // 2
        if is_kissat:
            solver = _Solver(start_learner("Kissat", cnf, assumptions, seed if turn else 0), ())
        else:
            options = {"seed": seed if turn else 0} | _STYLES[turn % len(_STYLES)]
            assumed = assumptions if settings.proof is None else []
            units = assumptions[len(assumed) :]
            solver = _Solver(start_learner("Cadical", cnf, units, options, settings.proof), (assumed,))
        self._ask(solver)
        return solver

    def _ask(self, solver: _Solver) -> None:
        if self.settings.repeatable:
            solver.budget = _FIRST_CONFLICTS + solver.conflicts // 4
        solver.child.ask("solve", *solver.question, *[solver.budget] * self.settings.repeatable)

    def pause(self, state: Attempt) -> None:
        if solver := self._solvers.get(int(state.counters[0])):
            solver.child.suspend()

    def model(self, state: Attempt) -> Array:
        return state.values

    def close(self) -> None:
        while self._inside:
            self._inside.popitem()[1].close()
        while self._solvers:
            self._solvers.popitem()[1].child.close()
