"""The two searches that run on python-sat, each unit in a process that is suspended while it is paused."""

import abc
import time
from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.base import Settings, Slice
from randsat_par.algorithms.maxsat.base import Optimiser
from randsat_par.algorithms.maxsat.crossover import NO_COST
from randsat_par.algorithms.python_sat.launch import launch, plain_clauses, solver_bytes
from randsat_par.formula.problem import WeightedProblem
from randsat_par.jit.compiler import Array
from randsat_par.runtime.interpreter import find_python
from randsat_par.runtime.served import InProcess, Served
from randsat_par.runtime.stop import Crashed, Stop

_UNIT, _FLOOR = range(2)
_PYTHON_BYTES_PER_LITERAL = 150
LARGEST_INSIDE = 2000
"""In literals. Up to here, RC2 first tries in the caller's process."""
_SECONDS_INSIDE = 0.04
_TURN_SECONDS = 0.02


class Standing(NamedTuple):
    record: Array
    cost: Array
    counters: Array
    """The unit, and its lower bound."""


class _Resident(Optimiser[Standing]):
    """A step is a wait for news."""

    state_type = Standing
    resident = True
    options = frozenset({"initial"})  # The first model comes from there.

    def __init__(self, problem: WeightedProblem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._children: dict[int, Served] = {}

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
        return solver_bytes(self.problem.cnf) + _PYTHON_BYTES_PER_LITERAL * self.problem.size

    def start(self, unit: int, stop: Stop) -> Standing:
        return Standing(*self.no_record(), np.array([unit, 0], np.uint64))

    @abc.abstractmethod
    def _launch(self, state: Standing) -> Served: ...

    def _after_news(self, child: Served, state: Standing) -> None:
        pass

    def _plain_problem(self) -> tuple[int, bytes, bytes, bytes]:
        return *plain_clauses(self.problem.cnf), self.problem.weights.tobytes()

    def advance(self, state: Standing, steps: int, stop: Stop) -> Slice:
        unit = int(state.counters[_UNIT])
        child = self._children.get(unit) or self._children.setdefault(unit, self._launch(state))
        news = []
        try:
            news.append(child.answer(min(steps * self.step_seconds, _TURN_SECONDS)))
            while True:
                news.append(child.answer(0))
        except TimeoutError:
            pass
        except Crashed:
            self._children.pop(unit).close()
            raise
        for each in news:
            self._take(state, each, stop)
        if news:
            self._after_news(child, state)
        return self._standing(state)

    def _take(self, state: Standing, news: tuple[int, bytes | None], stop: Stop) -> None:
        floor, model = news
        state.counters[_FLOOR] = max(floor, int(state.counters[_FLOOR]))
        if model is not None:
            self.absorb(state, np.frombuffer(model, np.uint8), stop)

    def _standing(self, state: Standing) -> Slice:
        return Slice(self.outcome(state, ended=False), 0, floor=int(state.counters[_FLOOR]))

    def pause(self, state: Standing) -> None:
        if child := self._children.get(int(state.counters[_UNIT])):
            child.suspend()

    def close(self) -> None:
        while self._children:
            self._children.popitem()[1].close()


class CoreGuided(_Resident):
    """RC2 raises the lower bound. Its second unit is the plain algorithm, which some formulas prefer."""

    name = "rc2"
    _moves_out_at: float | None = None

    @property
    def units(self) -> int:
        return 2

    def advance(self, state: Standing, steps: int, stop: Stop) -> Slice:
        unit, standing = int(state.counters[_UNIT]), super().advance(state, steps, stop)
        overdue = time.perf_counter() > (self._moves_out_at or 0)
        if overdue and isinstance(self._children[unit], InProcess) and find_python():
            self._children.pop(unit).close()
        return standing

    def _launch(self, state: Standing) -> Served:
        """A tiny formula falls sooner than a process starts."""
        here = (self._moves_out_at is None and self.problem.size <= LARGEST_INSIDE) or find_python() is None
        arguments = self._plain_problem(), not state.counters[_UNIT], here
        child = launch("core_guided.Prover", self.process_bytes, *arguments, in_process=here)
        self._moves_out_at = self._moves_out_at or time.perf_counter() + _SECONDS_INSIDE
        child.subscribe("run")
        return child


class Polishing(_Resident):
    """CaDiCaL improves on the search's best model."""

    name = "cdcl"

    @property
    def units(self) -> int:
        return 64

    def _launch(self, state: Standing) -> Served:
        seed = int(self.stream(int(state.counters[_UNIT]))[0] >> np.uint64(34))
        child = launch("polisher.Polisher", self.process_bytes, self._plain_problem(), seed)
        self._after_news(child, state)
        return child

    def _after_news(self, child: Served, state: Standing) -> None:
        child.ask("improve", None if state.cost[0] == NO_COST else state.record.tobytes(), _TURN_SECONDS)
