"""What the search asks of whatever runs its batches."""

import abc
import queue
from collections.abc import Iterator
from typing import ClassVar, NamedTuple, TypeAlias

from randsat_par.engine.scheduler import Sizing
from randsat_par.engine.work import Batch, Job, Loss, Report
from randsat_par.runtime.stop import Stop


class Starved(RuntimeError):
    """No batch can start, because the caller itself holds the CPU that it needs."""


class Breakdown(NamedTuple):
    """An executor cannot go on."""

    executor: "Executor"
    error: BaseException


Event: TypeAlias = Report | Loss | Breakdown | None
"""None only wakes the search, to look at an executor's size again."""
Events: TypeAlias = queue.SimpleQueue[Event]


class Executor(abc.ABC):
    """Runs the batches of one job at a time. It answers each with an event, from any thread."""

    name: ClassVar[str]
    can_wind_down: ClassVar[bool] = False

    def __init__(self, events: Events) -> None:
        self.events = events
        self.out: set[int] = set()
        """The tickets that have had no answer."""

    @abc.abstractmethod
    def begin(self, job: Job, stop: Stop) -> None: ...

    @abc.abstractmethod
    def sizing(self, age: float) -> Sizing:
        """Return how many batches to keep out, and how long they should be."""

    @abc.abstractmethod
    def submit(self, batch: Batch) -> None: ...

    def overdue(self) -> Iterator[int]:
        """Give up on the batches that are too late, and yield their tickets."""
        yield from ()

    def write_off(self, ticket: int) -> None:  # noqa: B027 (optional)
        """Trust a lost batch's worker no further."""

    def wind_down(self) -> None:  # noqa: B027 (optional)
        """Ask the workers to report what they have, if it `can_wind_down`."""

    @abc.abstractmethod
    def end(self) -> None:
        """Stop all work on the job."""

    @abc.abstractmethod
    def close(self) -> None:
        """Leave nothing behind."""

    @property
    @abc.abstractmethod
    def workers(self) -> int:
        """How many batches can run at once."""
