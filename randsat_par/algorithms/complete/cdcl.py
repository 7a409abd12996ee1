"""Conflict-driven clause learning, by Kissat and CaDiCaL.

Each unit is one solver on the whole formula, in a process that is suspended whenever the unit is paused.
They get the formula as it was given: a proof or a core must be of that, and they simplify better anyway.
"""

import dataclasses
import sys
from typing import Any, NamedTuple

import numpy as np

from randsat_par.algorithms.base import FAILED, FOUND, RUNNING, CompleteSearch, Settings, Slice
from randsat_par.algorithms.python_sat.launch import (
    BRIEF_CONFLICTS,
    fits_in_process,
    launch,
    launch_cadical,
    plain_clauses,
    solver_bytes,
)
from randsat_par.formula.cnf import decode
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort, Origin
from randsat_par.jit.compiler import Array
from randsat_par.runtime.interpreter import find_python
from randsat_par.runtime.served import InProcess, Served
from randsat_par.runtime.stop import Crashed, Stop

_KISSAT_WORKS = sys.platform != "win32"
"""The Kissat in python-sat's Windows build crashed on every formula, when it was tried under Wine."""
_MOST_SOLVERS = 64
_FIRST_CONFLICTS, _CONFLICTS_AT_ONCE = 1000, 100
STYLES: tuple[dict[str, int], ...] = (
    {},
    {"stabilizeonly": 1, "elimeffort": 10, "subsumeeffort": 60},  # For satisfiable formulas.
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
    child: Served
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
        plain = settings.proof is None and not settings.repeatable
        self._conflicts_in_process = BRIEF_CONFLICTS // 2 * (plain and fits_in_process(self._origin.cnf))
        """A small formula first meets CaDiCaL in this process, for as long as another takes to start."""

    @property
    def units(self) -> int:
        return 1 if self.settings.repeatable or find_python() is None else _MOST_SOLVERS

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
        return solver_bytes(self._origin.cnf)

    def start(self, unit: int, stop: Stop) -> Attempt:
        return Attempt(np.zeros(self.problem.variables, np.uint8), np.array([unit, 0]))

    def advance(self, state: Attempt, steps: int, stop: Stop) -> Slice:
        unit, charged = state.counters.tolist()
        solver = self._solvers.get(unit) or self._solvers.setdefault(unit, self._launch(unit, charged))
        try:
            verdict = solver.child.answer(min(steps * self.step_seconds, 0.02))
        except TimeoutError:
            return Slice(RUNNING, 0)
        except Crashed:
            self._solvers.pop(unit).child.close()
            raise
        solver.conflicts += solver.budget
        state.counters[1] = max(charged, solver.conflicts)  # One that has started again must first catch up.
        steps = int(state.counters[1]) - charged
        moves_out = charged < self._conflicts_in_process <= state.counters[1] and find_python()
        if verdict is None and not moves_out:
            self._ask(solver)
        else:
            self._solvers.pop(unit).child.close()
        return Slice(RUNNING, steps) if verdict is None else self._conclude(state, verdict, steps)

    def _conclude(self, state: Attempt, verdict: bytes | list[int], steps: int) -> Slice:
        if isinstance(verdict, list):
            return Slice(FAILED, steps, core=verdict)
        state.values[:] = self._origin.restrict(np.frombuffer(verdict, np.uint8), self.problem.variables)
        return Slice(FOUND, steps)

    def _launch(self, unit: int, conflicts: int) -> _Solver:
        """The first two are at their defaults. Kissat leads, unless the search needs what it lacks."""
        settings, cnf, assumptions = (
            self.settings,
            self._origin.cnf,
            decode(self._origin.assumptions).tolist(),
        )
        seed = int(self.stream(unit)[0] >> np.uint64(34)) + 1
        in_process = conflicts < self._conflicts_in_process or find_python() is None
        if settings.proof is not None or settings.repeatable or in_process or not _KISSAT_WORKS:
            is_kissat, turn = False, unit
        else:
            is_kissat, turn = unit % 2 == bool(assumptions), unit // 2
        if is_kissat:
            arguments = plain_clauses(cnf), assumptions, seed if turn else 0
            solver = _Solver(launch("learners.Kissat", solver_bytes(cnf), *arguments), ())
        else:
            options = {"seed": seed if turn else 0} | STYLES[turn % len(STYLES)]
            assumed = assumptions if settings.proof is None else []
            units = assumptions[len(assumed) :]
            solver = _Solver(
                launch_cadical(cnf, units, options, settings.proof, in_process=in_process), (assumed,)
            )
        self._ask(solver)
        return solver

    def _ask(self, solver: _Solver) -> None:
        if self.settings.repeatable:
            solver.budget = _FIRST_CONFLICTS + solver.conflicts // 4
        elif isinstance(solver.child, InProcess):
            solver.budget = _CONFLICTS_AT_ONCE
        solver.child.ask("solve", *solver.question, *[solver.budget] * bool(solver.budget))

    def pause(self, state: Attempt) -> None:
        if solver := self._solvers.get(int(state.counters[0])):
            solver.child.suspend()

    def model(self, state: Attempt) -> Array:
        return state.values

    def close(self) -> None:
        while self._solvers:
            self._solvers.popitem()[1].child.close()
