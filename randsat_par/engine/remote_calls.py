"""Whole jobs of Python work, run in other processes. A search of a millisecond mostly holds the GIL."""

import collections
import contextlib
import gc
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from randsat_par.runtime.child import Child
from randsat_par.runtime.stop import Crashed

_CALLS_PER_PROCESS = 3


class RemoteCall:
    """Its outcome is None if it was lost."""

    def __init__(self) -> None:
        self.done = threading.Event()
        self.outcome: Any = None

    def finish(self, pickled: bytes | None) -> None:
        with contextlib.suppress(Exception):  # The sender does the work itself, and so meets the cause.
            self.outcome = None if pickled is None else pickle.loads(pickled)
        self.done.set()


class Runner:
    """The other process's end."""

    def __init__(self) -> None:
        gc.set_threshold(100_000)

    @staticmethod
    def run(work: bytes) -> bytes:
        return pickle.dumps(pickle.loads(work)(), pickle.HIGHEST_PROTOCOL)


class Runners(Protocol):
    """Workers that each take a picklable function with no arguments."""

    def vacancies(self) -> int: ...

    def send(self, work: Callable[[], object]) -> RemoteCall: ...

    def wait(self, call: RemoteCall, seconds: float) -> None: ...

    def close(self) -> None: ...


class ProcessRunners:
    """Child processes on this machine. They start when first needed, and one that crashes stays away."""

    def __init__(self, count: int, warm_up: Callable[[], object]) -> None:
        self._unstarted, self._warm_up = count, warm_up
        self._queues: dict[Child, collections.deque[RemoteCall]] = {}
        self._greeted: set[Child] = set()

    def vacancies(self) -> int:
        """A process gets no work until it is ready, so that a short stream never waits for one."""
        if self._unstarted and self._greeted.issuperset(self._queues):
            self._start(min(self._unstarted, 1 + 3 * len(self._queues)))
        for child in list(self._queues):
            self._collect(child, 0)
        return sum(_CALLS_PER_PROCESS - len(self._queues[child]) for child in self._greeted)

    def _start(self, count: int) -> None:
        paths = [str(Path(__file__).parents[2]), *sys.path]
        self._unstarted -= count
        for _ in range(count):
            child = Child("a worker process", Path(__file__), "Runner", imports=paths)
            child.ask("run", pickle.dumps(self._warm_up))
            self._queues[child] = collections.deque([RemoteCall()])

    def send(self, work: Callable[[], object]) -> RemoteCall:
        child = min(self._greeted, key=lambda child: len(self._queues[child]))
        child.ask("run", pickle.dumps(work, pickle.HIGHEST_PROTOCOL))
        self._queues[child].append(call := RemoteCall())
        return call

    def wait(self, call: RemoteCall, seconds: float) -> None:
        for child in [child for child, calls in self._queues.items() if call in calls]:
            self._collect(child, seconds)

    def _collect(self, child: Child, seconds: float) -> None:
        calls = self._queues[child]
        try:
            while calls:
                answer, seconds = child.answer(seconds), 0
                calls.popleft().finish(answer)
                self._greeted.add(child)
        except TimeoutError:
            pass
        except Crashed:
            self._greeted.discard(child)
            for call in self._queues.pop(child):
                call.finish(None)

    def close(self) -> None:
        while self._queues:
            self._queues.popitem()[0].close()
