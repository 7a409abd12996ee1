"""Batches on threads of this process. Kernels release the GIL, so these use every core."""

from typing import TYPE_CHECKING

from randsat_par.engine.executor import Breakdown, Events, Executor
from randsat_par.engine.scheduler import Sizing
from randsat_par.engine.work import Batch, Job, Loss, Report
from randsat_par.engine.worker import run_batch
from randsat_par.runtime.machine import workers_that_fit
from randsat_par.runtime.stop import Crashed, Stop

if TYPE_CHECKING:
    from concurrent import futures

_SHORTEST_BATCH, _LONGEST_BATCH = 5e-4, 0.1
_COPY_SECONDS_PER_BYTE = 1e-8

_ALONE_SECONDS = 1e-3
"""Most formulas fall sooner than a thread starts, so the caller's own thread has a go first."""
_LARGEST_ALONE = 200_000
"""In literals. Beyond it one kernel call may be long, and the caller's thread must stay free to stop it."""


class ThreadExecutor(Executor):
    name = "threads"
    can_wind_down = True

    def __init__(self, events: Events, workers: int) -> None:
        super().__init__(events)
        self.most_workers = self._workers = workers
        self._pool: futures.ThreadPoolExecutor | None = None
        self._running: list[futures.Future[None]] = []
        self._stop = Stop()
        self._alone = False

    @property
    def workers(self) -> int:
        return self._workers

    def begin(self, job: Job, stop: Stop) -> None:
        self._job, self._stop = job, Stop(parent=stop)
        self._workers = workers_that_fit(self.most_workers, job.table_bytes, job.state_bytes)

    def sizing(self, age: float) -> Sizing:
        self._alone = self._job.size <= _LARGEST_ALONE and (age < _ALONE_SECONDS or self._workers == 1)
        copying = _COPY_SECONDS_PER_BYTE * self._job.copy_states
        return Sizing(1 if self._alone else self._workers, _SHORTEST_BATCH, _LONGEST_BATCH, copying)

    def submit(self, batch: Batch) -> None:
        self.out.add(batch.ticket)
        if self._alone:
            self._run(self._job, batch, self._stop)
            return
        from concurrent import futures

        self._pool = self._pool or futures.ThreadPoolExecutor(self.most_workers, "randsat-worker")
        self._running = [future for future in self._running if not future.done()]
        self._running.append(self._pool.submit(self._run, self._job, batch, self._stop))

    def _run(self, job: Job, batch: Batch, stop: Stop) -> None:
        try:
            self.events.put(run_batch(job, batch, stop))
        except Crashed as crash:
            self.events.put(
                Report(batch.ticket, [], list(batch.pieces)) if stop.due else Loss(batch.ticket, str(crash))
            )
        except Exception as error:
            self.events.put(Breakdown(self, error))

    def wind_down(self) -> None:
        self._stop.request()

    def end(self) -> None:
        self._stop.abort()
        for future in self._running:
            future.result()
        self._running.clear()
        self._job.close()
        self.out.clear()

    def close(self) -> None:
        self._stop.abort()
        if self._pool is not None:
            self._pool.shutdown()
