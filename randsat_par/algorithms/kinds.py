"""What an algorithm can add to the contract: proving, counting, living in a process, and following the
best."""

import abc
import functools
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeAlias

from randsat_par.algorithms.base import Algorithm, Slice, State
from randsat_par.algorithms.outlook import Outlook, WorkDone
from randsat_par.formula.cnf import Cnf
from randsat_par.jit.compiler import Array
from randsat_par.runtime.interpreter import find_python
from randsat_par.runtime.served import InProcess, Served
from randsat_par.runtime.stop import Crashed, Stop

FirstTry: TypeAlias = Callable[[Cnf, int, int, int, Stop], tuple[Array | None, int, str]]
"""A brief search of clauses as they were read. It takes a seed, and its length on any formula and on 3-SAT.
It returns a model or None, its flips, and the name of its algorithm."""


class CompleteSearch(Algorithm[State]):
    """It has ruled out every assignment once every unit has finished. If it is `Resident`, one unit is
    enough."""

    certifies: ClassVar[bool] = False
    """Whether a refutation by it can be given a certificate that another program checks."""
    may_certify: ClassVar[bool] = False
    """Whether only some of its refutations come with one. Its `RuledOut` then says `certified`."""

    def progress(self, state: State) -> float:
        """Return the share of a running unit that is done, where that can be told."""
        return 0.0

    def work_in(self, covered: float) -> float:
        """Return the share of the work that is expected in the first so much of the units."""
        return covered

    def outlook(self, progress: WorkDone) -> Outlook:
        return Outlook(progress.paced_seconds)


class Splitting(CompleteSearch[State]):
    """A unit gives a part of its work to a new one when a worker wants some.

    So its units do depend on timing. Ray can lose a large state, and `start` must then cover that unit.
    """

    knows_its_progress: ClassVar[bool] = False
    """Whether `progress` says how much is left in a unit: it is 1 minus that, as a share of a first unit."""

    @property
    def units(self) -> int:
        """How many there are at first."""
        return 1

    def advance_beside_idle_workers(self, state: State, steps: int, stop: Stop) -> Slice:
        """Do as `advance` does. It may add to the total work, if that soon gives the idle workers some."""
        return self.advance(state, steps, stop)

    def should_split(self, state: State) -> bool:
        """Say whether to end the batch now, and give away all that can be spared, if workers are idle."""
        return False

    @abc.abstractmethod
    def split(self, state: State) -> State | None:
        """Take a part out of a paused unit's work, and return a state for that part."""


class Estimate(NamedTuple):
    """The seconds that one core needs to search the whole tree."""

    algorithm: str
    core_seconds: float
    low: float
    high: float | None
    """None if too few descents have ended. The other two figures are then only lower limits."""
    units: int = 1
    """No more cores than this can share the work."""
    status: str = "UNKNOWN"
    """SAT or UNSAT, if estimating has happened to settle the formula. The figures are then 0."""

    def wall_seconds(self, cores: int) -> float:
        """Return the time on some cores, if the work divides evenly."""
        return self.core_seconds / min(cores, self.units)


class Estimable(CompleteSearch[State]):
    """It can tell from a random sample of its work how long the whole takes."""

    @abc.abstractmethod
    def sample(self, seconds: float, stop: Stop) -> Estimate | Array:
        """Work for about so many seconds. Return an estimate, or a model if one lies on the way."""


class ModelCounter(Algorithm[State]):
    """Each finished unit gives a `Count`, and those add up to the number of the origin's models."""

    reads_origin = True

    @property
    def shown(self) -> Array:
        assert self.settings.shown is not None
        return self.settings.shown

    @abc.abstractmethod
    def seconds_to_count(self, stop: Stop) -> float:
        """Return how long one worker would take, or infinity if the count would not be exact."""


class UsesProcesses(Algorithm[State]):
    """It starts solvers, which must be ended with the search."""

    @functools.cached_property
    def solvers(self) -> dict[int, Served]:
        return {}

    def idle_solver(self, preferred: int = 0) -> Served | None:
        """Take a solver that `keep_idle` has kept. Any thread may."""
        try:
            return self.solvers.pop(preferred, None) or self.solvers.popitem()[1]
        except KeyError:
            return None

    def keep_idle(self, solver: Served, key: int = 0) -> None:
        if self.solvers.setdefault(key, solver) is not solver:
            self.solvers[id(solver)] = solver

    def close(self) -> None:
        while self.solvers:
            self.solvers.popitem()[1].close()


class Resident(UsesProcesses[State]):
    """Each unit is a solver of the whole problem, which cannot be saved. If it is moved, it starts again."""

    LONGEST_WAIT_SECONDS = 0.02

    had_head_start = False

    def launch(self, unit: int, state: State, *, in_process: bool) -> Served:
        """Start a unit's solver, and give it its first work. `next_answer` calls this."""
        raise NotImplementedError

    def stays_in_process(self, state: State) -> bool:
        """Say whether the unit should run in this process for now. A small formula falls before a child
        starts."""
        return False

    def start_seconds(self, seconds_spent: float) -> float:
        """Return what starting a solver costs, once the algorithm has had so much time."""
        return 0.0

    @classmethod
    def head_start(cls, cnf: Cnf) -> Served | None:
        """Start a solver on clauses as they were read, for `adopt`. Return None if that cannot be done."""
        return None

    def adopt(self, solver: Served) -> None:
        """Make a solver from `head_start` that of the first unit."""
        self.solvers[0], self.had_head_start = solver, True

    def next_answer(self, unit: int, state: State, steps: int) -> Any:
        """Let the solver run for about so many steps. Raise `TimeoutError` if it has nothing to say."""
        in_process = self.stays_in_process(state) or find_python() is None
        if not in_process and isinstance(self.solvers.get(unit), InProcess):
            self.solvers.pop(unit).close()
        if unit not in self.solvers:
            self.solvers[unit] = self.launch(unit, state, in_process=in_process)
        try:
            return self.solvers[unit].answer(min(steps * self.cost.step_seconds, self.LONGEST_WAIT_SECONDS))
        except Crashed:
            self.solvers.pop(unit).close()
            raise

    def pause(self, unit: int) -> None:
        if solver := self.solvers.get(unit):
            solver.suspend()


class Follower(Algorithm[State]):
    """Its units build on the search's best assignment, so their outcomes depend on timing."""

    @abc.abstractmethod
    def follow(self, state: State, unsatisfied: int, values: Callable[[], Array | None], stop: Stop) -> None:
        """Hear of the search's best model, before each batch. `values` fetches it, or gives None if it is
        lost."""
