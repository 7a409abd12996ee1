"""Counting models, by whichever ends first: listing them, one of our counters, or Ganak."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from randsat_par.algorithms.kinds import ModelCounter
from randsat_par.algorithms.solver_processes import fits_in_process
from randsat_par.engine.pool import WorkerPool
from randsat_par.formula.system import System
from randsat_par.jit.compiler import Array
from randsat_par.runtime.clock import search_clock
from randsat_par.runtime.served import Served
from randsat_par.runtime.stop import POLL_SECONDS, Crashed, Stop, Stopped
from randsat_par.search.goals.model_count import ModelCount, quickest_counter
from randsat_par.search.instance import Instance
from randsat_par.search.models.ganak_process import open_ganak, why_ganak_cannot_run
from randsat_par.search.models.listing import Listing
from randsat_par.search.models.loose import loose_variables
from randsat_par.search.options import Options

_FIRST_SECONDS = 0.03
"""Listing goes alone for so long, which is about the time that Ganak's process takes to start."""
_PATIENCE = 0.2
"""Before one of our counters starts, listing and Ganak get this share of the time that it will need."""
_LISTING_SHARE = 0.05
"""With one worker, listing runs for this share of the time beside Ganak."""
_HOPELESS_BITS = 40
"""Nobody can wait for a list of more than 2 to this power."""

_log = logging.getLogger(__name__)


class CountRace:
    """The number of models that differ on the `shown` variables, which count from 0."""

    def __init__(self, system: System, shown: Array, options: Options, pool: WorkerPool, stop: Stop) -> None:
        self._options, self._pool, self._stop = options, pool, stop
        self._race = Stop(parent=stop)
        """It stops our own methods, and is requested once Ganak has the count."""
        self._instance, self._shown = Instance(system, options, self._race), shown
        self._listing = Listing(self._instance, shown, self._race)
        self._ganak: _Rival | None = None
        self._obstacle = why_ganak_cannot_run()
        self._loose_bits: int | None = None
        """There are at least 2 to this power models."""
        self.listed = 0
        """The models that listing has found so far."""

    def run(self, limit: int | None = None) -> int | None:
        """Return the count, or None once listing has passed `limit`. A stop raises `Stopped`."""
        goal = ModelCount(self._instance, self._shown, self._options, self._pool, self._race)
        self._pool.wait_until_ready(self._stop)
        try:
            return self._count_here(goal, limit)
        except Stopped:
            if self._ganak is None or self._ganak.count is None:
                raise
            return self._ganak.count << self._listing.free_variables
        finally:
            if self._ganak is not None:
                self._ganak.close()

    def _count_here(self, goal: ModelCount, limit: int | None) -> int | None:
        if goal.checkpoint is not None and not goal.checkpoint.is_new:
            return self._count_with(goal, quickest_counter(self._instance, self._shown, self._race)[1])
        began, may_save = search_clock(), goal.checkpoint is not None
        if not (may_save or fits_in_process(self._instance.system.clauses)):
            self._start_ganak(goal.seed)
        with contextlib.closing(self._listing.tables()) as tables:
            seconds, counter, has_looked, model = 0.0, None, False, None
            for table in self._paced(tables):
                self.listed += len(table) << self._listing.free_variables
                if limit is not None and self.listed > limit:
                    return None
                if model is None and len(table):
                    model = table[0]
                if not has_looked and search_clock() - began > _FIRST_SECONDS:
                    if not may_save:  # Ganak saves nothing, so it must not forestall a counter that does.
                        self._start_ganak(goal.seed)
                    seconds, counter = quickest_counter(self._instance, self._shown, self._race)
                    has_looked = True
                if has_looked:
                    if (search_clock() - began) * max(1, self._pool.size) > _PATIENCE * seconds:
                        break
                    self._start_ganak(goal.seed)
                    if counter is None and limit is None and model is not None:
                        self._give_way_if_hopeless(model)
            else:
                return self.listed
        return self._count_with(goal, counter)

    def _count_with(self, goal: ModelCount, counter: ModelCounter[Any] | None) -> int:
        assert counter is not None
        if self._ganak is not None and self._pool.starts_on_threads and self._pool.size == 1:
            self._ganak.close()
        return goal.count_with(counter)

    def _start_ganak(self, seed: int) -> None:
        if self._ganak is None and self._obstacle is None:
            try:
                opened, _ = open_ganak(self._instance, self._listing.bound, seed)
            except MemoryError as error:
                self._obstacle = str(error)
            else:
                self._ganak = _Rival(opened, self._race)

    def _paced(self, tables: Iterator[Array]) -> Iterator[Array]:
        """Yield the tables. If there is only one worker, leave most of the time to Ganak."""
        began = search_clock()
        for table in tables:
            busy = search_clock() - began
            yield table
            if self._ganak is not None and self._pool.size == 1:
                rest = Stop(busy / _LISTING_SHARE, self._race)
                while not (rest.due or self._ganak.ended.wait(min(POLL_SECONDS, rest.seconds_left))):
                    pass
            began = search_clock()

    def _give_way_if_hopeless(self, model: Array) -> None:
        """If one model shows that there are too many to list, wait for Ganak, or fail without it."""
        if self._loose_bits is None:
            uses = np.bincount(self._instance.system.clauses.literals >> 1, minlength=len(model))
            loose = loose_variables(self._instance, model, uses.argsort(kind="stable").argsort())
            self._loose_bits = int(loose[self._listing.bound].sum())
        is_hopeless = self._loose_bits > _HOPELESS_BITS
        if self._ganak is not None:
            while is_hopeless and not self._ganak.ended.wait(POLL_SECONDS):
                self._race.check()
            if self._ganak.failure is not None:
                self._obstacle, self._ganak.failure = self._ganak.failure, None
        if not self._obstacle:
            return
        obstacle, self._obstacle = self._obstacle, ""
        if is_hopeless:
            raise RuntimeError(
                f"2^{self._loose_bits} models or more are too many to list, and need Ganak: {obstacle}"
            )
        _log.warning("the models are counted one by one, for want of Ganak: %s", obstacle)


class _Rival:
    """Ganak, and a thread that waits for its count and then stops the race."""

    def __init__(self, opened: contextlib.closing[Served], race: Stop) -> None:
        self.count: int | None = None
        self.failure: str | None = None
        self.ended, self._stop = threading.Event(), Stop()
        self._thread = threading.Thread(target=self._wait, args=(opened, race), name="randsat-ganak")
        self._thread.start()

    def _wait(self, opened: contextlib.closing[Served], race: Stop) -> None:
        try:
            with opened as ganak, contextlib.suppress(Stopped):
                self.count = ganak.call(self._stop, "count")
                race.request()
        except Crashed as crash:
            self.failure = str(crash)
        finally:
            self.ended.set()

    def close(self) -> None:
        self._stop.request()
        self._thread.join()
