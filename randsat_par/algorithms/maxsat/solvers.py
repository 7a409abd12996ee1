"""The two searches for a cheaper model that run on python-sat."""

import contextlib
import time
from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.base import Cost, Slice
from randsat_par.algorithms.findings import LowerBound
from randsat_par.algorithms.kinds import Resident
from randsat_par.algorithms.maxsat.base import Optimiser
from randsat_par.algorithms.maxsat.crossover import NO_COST
from randsat_par.algorithms.solver_processes import PYTHON_BYTES_PER_LITERAL, plain_clauses, solver_bytes
from randsat_par.external.launch import launch
from randsat_par.jit.compiler import Array
from randsat_par.runtime.served import Served
from randsat_par.runtime.stop import Stop

_UNIT, _LOWER_BOUND = range(2)

# All were measured on the benchmark's weighted formulas.
_START_SECONDS, _RC2_SECONDS_PER_LITERAL, _POLISHER_SECONDS_PER_LITERAL = 0.1, 4e-6, 7e-7
_LARGEST_IN_PROCESS, _SECONDS_IN_PROCESS = 2000, 0.04
"""On a formula with up to this many literals, RC2 runs in the caller's process for these first seconds."""


class SolverRecord(NamedTuple):
    record: Array
    cost: Array
    counters: Array
    """The unit, and its lower bound."""


class _Solver(Optimiser[SolverRecord], Resident[SolverRecord]):
    """A step is a wait for news: a lower bound, and perhaps a model."""

    state_type = SolverRecord

    def estimate(self) -> Cost:
        size = solver_bytes(self.problem.cnf) + PYTHON_BYTES_PER_LITERAL * self.problem.size
        return Cost(5e-5, self.problem.variables, process_bytes=size)

    def _start_solver(self, name: str, title: str, *arguments: object, in_process: bool = False) -> Served:
        problem = *plain_clauses(self.problem.cnf), self.problem.weights.tobytes()
        return launch(name, title, self.cost.process_bytes, problem, *arguments, in_process=in_process)

    def start(self, unit: int, stop: Stop) -> SolverRecord:
        return SolverRecord(*self.no_record(), np.array([unit, 0], np.uint64))

    def _take_news(self, state: SolverRecord, steps: int, stop: Stop) -> bool:
        """Take the solver's new bounds and models into the state. Say whether there were any."""
        news: list[tuple[int, bytes | None]] = []
        with contextlib.suppress(TimeoutError):
            while True:
                news.append(self.next_answer(int(state.counters[_UNIT]), state, 0 if news else steps))
        for lower_bound, model in news:
            state.counters[_LOWER_BOUND] = max(lower_bound, int(state.counters[_LOWER_BOUND]))
            if model is not None:
                self.absorb(state, np.frombuffer(model, np.uint8), stop)
        return bool(news)

    def _slice(self, state: SolverRecord) -> Slice:
        bound = LowerBound(self.problem.original_weight(int(state.counters[_LOWER_BOUND])))
        return Slice(self.outcome(state, ended=False), 0, findings=(bound,))


class CoreGuided(_Solver):
    """RC2, which raises the lower bound.

    The first unit shrinks cores and takes heavy clauses first. The second does neither, which is faster on
    some formulas.
    """

    name = "rc2"
    units = 2
    _launched_at: float | None = None

    def start_seconds(self, seconds_spent: float) -> float:
        is_here = self.problem.size <= _LARGEST_IN_PROCESS and seconds_spent < _SECONDS_IN_PROCESS
        return 0 if is_here else _START_SECONDS + _RC2_SECONDS_PER_LITERAL * self.problem.size

    def stays_in_process(self, state: SolverRecord) -> bool:
        return not self.start_seconds(
            0 if self._launched_at is None else time.perf_counter() - self._launched_at
        )

    def launch(self, unit: int, state: SolverRecord, *, in_process: bool) -> Served:
        solver = self._start_solver(
            "external.core_guided.Prover", "RC2", not unit, in_process, in_process=in_process
        )
        self._launched_at = self._launched_at or time.perf_counter()
        solver.subscribe("run")
        return solver

    def advance(self, state: SolverRecord, steps: int, stop: Stop) -> Slice:
        self._take_news(state, steps, stop)
        return self._slice(state)


class Polishing(_Solver):
    """MiniSat improves on the search's best model."""

    name = "cdcl"
    units = 64

    def start_seconds(self, seconds_spent: float) -> float:
        return _START_SECONDS + _POLISHER_SECONDS_PER_LITERAL * self.problem.size

    def launch(self, unit: int, state: SolverRecord, *, in_process: bool) -> Served:
        solver = self._start_solver(
            "algorithms.maxsat.polisher.Polisher", "MiniSat", int(self.stream(unit)[0] >> np.uint64(34))
        )
        self._ask(solver, state)
        return solver

    def _ask(self, solver: Served, state: SolverRecord) -> None:
        lead = None if state.cost[0] == NO_COST else state.record.tobytes()
        solver.ask("improve", lead, self.LONGEST_WAIT_SECONDS)

    def advance(self, state: SolverRecord, steps: int, stop: Stop) -> Slice:
        if self._take_news(state, steps, stop):
            self._ask(self.solvers[int(state.counters[_UNIT])], state)
        return self._slice(state)
