"""Conflict-driven clause learning, by Kissat and CaDiCaL.

Each unit is one solver on the whole formula, in a process that is suspended whenever the unit is paused.
They get the formula as it was given: a proof or a core must be of that, and they simplify better anyway.
"""

import contextlib
import sys
from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.base import FINISHED, FOUND, RUNNING, Cost, Settings, Slice
from randsat_par.algorithms.findings import RuledOut
from randsat_par.algorithms.kinds import CompleteSearch, Resident
from randsat_par.algorithms.outlook import Outlook, WorkDone
from randsat_par.algorithms.solver_processes import (
    BRIEF_CONFLICTS,
    fits_in_process,
    launch_cadical,
    launch_kissat,
    solver_bytes,
    start_seconds,
)
from randsat_par.formula.cnf import Cnf, decode
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort
from randsat_par.jit.compiler import Array
from randsat_par.runtime.interpreter import find_python
from randsat_par.runtime.served import InProcess, Served
from randsat_par.runtime.stop import Crashed, Stop

KISSAT_WORKS = sys.platform != "win32"
"""The Kissat in python-sat's Windows build crashed on every formula, when it was tried under Wine."""
_MOST_SOLVERS = 64
_FIRST_CONFLICTS, _CONFLICTS_AT_ONCE = 1000, 100
"""Set by hand: a repeatable solver's first budget, and every budget of one in this process."""

STYLES: tuple[dict[str, int], ...] = (
    {},
    {"stabilizeonly": 1, "elimeffort": 10, "subsumeeffort": 60},  # For satisfiable formulas.
    {"stabilize": 0, "walk": 0},  # For unsatisfiable ones.
    {"phase": 0, "shuffle": 1, "shufflerandom": 1},
    {"elim": 0, "shuffle": 1, "shufflerandom": 1},
)
"""CaDiCaL's options, for one solver after another."""


class SolverState(NamedTuple):
    values: Array
    """The model, once there is one."""
    counters: Array
    """The unit, and the conflicts that it has been charged with."""


class Cdcl(Resident[SolverState], CompleteSearch[SolverState]):
    """A step is a conflict. Only a `repeatable` solver counts them, by working through fixed budgets."""

    name = "cdcl"
    state_type = SolverState
    effort = Effort.UNITS
    reads_origin = True
    certifies = True

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._conflicts: dict[int, int] = {0: 0}
        """For each solver with a budget, its conflicts once it has answered."""
        plain = settings.proof is None and not settings.repeatable
        self._conflicts_in_process = BRIEF_CONFLICTS // 2 * (plain and fits_in_process(self.origin.cnf))
        """A small formula first meets CaDiCaL in this process, for as long as another takes to start."""

    @classmethod
    def head_start(cls, cnf: Cnf) -> Served | None:
        if KISSAT_WORKS and find_python():
            with contextlib.suppress(Crashed):  # The first unit will meet the same failure, and report it.
                return launch_kissat(cnf, [], 0)
        return None

    @property
    def units(self) -> int:
        return 1 if self.settings.repeatable or find_python() is None else _MOST_SOLVERS

    def estimate(self) -> Cost:
        size, set_up = solver_bytes(self.origin.cnf), start_seconds(self.problem.cnf)
        return Cost(5e-5, self.problem.variables, process_bytes=size, set_up_seconds=set_up)

    def outlook(self, progress: WorkDone) -> Outlook:
        return Outlook()

    def stays_in_process(self, state: SolverState) -> bool:
        return bool(state.counters[1] < self._conflicts_in_process)

    def start(self, unit: int, stop: Stop) -> SolverState:
        return SolverState(np.zeros(self.origin.variables, np.uint8), np.array([unit, 0]))

    def upgraded(self, saved: SolverState, unit: int, stop: Stop) -> SolverState:
        """Up to format 3, `values` was for the simplified formula."""
        return self.start(unit, stop)._replace(counters=saved.counters)

    def advance(self, state: SolverState, steps: int, stop: Stop) -> Slice:
        unit, charged = state.counters.tolist()
        try:
            verdict = self.next_answer(unit, state, steps)
        except TimeoutError:
            return Slice(RUNNING, 0)
        # A solver that has started again is charged nothing until it has caught up.
        state.counters[1] = max(charged, self._conflicts[unit])
        steps = int(state.counters[1]) - charged
        if verdict is None:
            self._ask(unit, self.solvers[unit])
            return Slice(RUNNING, steps)
        self.solvers.pop(unit).close()
        if isinstance(verdict, list):
            return Slice(FINISHED, steps, findings=(RuledOut(core=verdict),))
        state.values[:] = np.frombuffer(verdict, np.uint8)[: len(state.values)]
        return Slice(FOUND, steps)

    def launch(self, unit: int, state: SolverState, *, in_process: bool) -> Served:
        """Kissat and CaDiCaL take turns, and the first of each has its default options.

        Kissat comes first, unless there are assumptions: it gives no core, no proof and no budget.
        """
        settings, cnf, assumptions = (
            self.settings,
            self.origin.cnf,
            decode(self.origin.assumptions).tolist(),
        )
        only_cadical = settings.proof or settings.repeatable or in_process or not KISSAT_WORKS
        turn, self._conflicts[unit] = unit if only_cadical else unit // 2, 0
        seed = int(self.stream(unit)[0] >> np.uint64(34)) + 1 if turn else 0
        if not only_cadical and unit % 2 == bool(assumptions):
            solver = launch_kissat(cnf, assumptions, seed)
        else:
            units, options = (
                assumptions if settings.proof else [],
                STYLES[turn % len(STYLES)] | {"seed": seed},
            )
            self._ask(
                unit, solver := launch_cadical(cnf, units, options, settings.proof, in_process=in_process)
            )
        return solver

    def _ask(self, unit: int, cadical: Served) -> None:
        budget = _CONFLICTS_AT_ONCE if isinstance(cadical, InProcess) else 0
        if self.settings.repeatable:
            budget = _FIRST_CONFLICTS + self._conflicts[unit] // 4
        self._conflicts[unit] += budget
        cadical.ask(
            "solve", [] if self.settings.proof else decode(self.origin.assumptions).tolist(), budget or -1
        )

    def model(self, state: SolverState) -> Array:
        return state.values
