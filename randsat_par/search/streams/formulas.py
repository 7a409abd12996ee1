"""A stream of formulas over many workers, with its outcomes in order.

While formulas are solved quickly, each gets a short *attempt* on one worker, many at a time. One that takes
longer gets all the workers when its turn comes. While most do, nothing is attempted or read ahead.

The caller's time for each formula limits what any number of workers can do. So formulas are read, sent and
accounted for by the *parcel*.
"""

import collections
import contextlib
import dataclasses
import functools
import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from randsat_par.engine.pool import WorkerPool
from randsat_par.runtime.clock import search_clock
from randsat_par.runtime.stop import POLL_SECONDS, Stop, Stopped
from randsat_par.search.instance import Source
from randsat_par.search.options import Options
from randsat_par.search.streams import first_pass
from randsat_par.search.streams.attempts import Attempt, Outcome
from randsat_par.search.streams.parcels import LARGEST_BYTES, Bundle, Travelling, fit_to_travel

if TYPE_CHECKING:
    from randsat_par.engine.remote_calls import RemoteCall, Runners

# Set by hand, on the benchmark's part `many`.
_ALONE_SECONDS = 0.01
"""A stream that is over by then starts no process."""
_PARCEL_SECONDS, _CLUSTER_PARCEL_SECONDS, _MOST_IN_PARCEL = 0.015, 0.2, 100
_OWN_PARCEL_SECONDS = 0.004
"""The caller's own parcels are short, because it hands out no others meanwhile."""
_AHEAD_PER_WORKER, _BYTES_AHEAD_PER_WORKER = 300, 8 << 20
_LONGEST_ATTEMPT_SECONDS = 10.0

_log = logging.getLogger(__name__)


_UNTRIED = Attempt(None)


@dataclasses.dataclass
class _Parcel:
    sources: list[Travelling]
    size: int = 0
    """In bytes. It is 0 for a single formula that must stay here."""
    call: "RemoteCall | None" = None
    made_here: dict[int, Attempt] = dataclasses.field(default_factory=dict)
    """The caller's own attempts, by their place."""

    @property
    def is_awaited(self) -> bool:
        return (
            self.call is not None and not self.call.done.is_set() and len(self.made_here) < len(self.sources)
        )

    def attempts(self) -> list[Attempt]:
        made: list[Attempt] = self.call.outcome.unpack() if self.call and self.call.outcome else []
        attempts = made + [_UNTRIED] * (len(self.sources) - len(made))
        for place, attempt in self.made_here.items():
            attempts[place] = attempt
        return attempts


class FormulaStream:
    def __init__(
        self, sources: Iterable[Source], options: Options, pool: WorkerPool, stop: Stop, relaxed: bool
    ) -> None:
        self._sources: Iterator[Source] | None = iter(sources)
        self._options, self._pool, self._stop, self._relaxed = options, pool, stop, relaxed
        self._local = pool.starts_on_threads
        self._ahead: collections.deque[_Parcel] = collections.deque()
        self._formulas_ahead = self._bytes_ahead = 0
        self._runners: Runners | None = None
        self._here = first_pass.one_worker()
        self._alone: Options | None = None
        self._failure: Exception | None = None
        self._spent = self._typical = self._typical_wait = 0.0
        """Seconds: in all, for a recent formula, and for the stream to give one."""

    def outcomes(self) -> Iterator[Outcome]:
        try:
            while not self._stop.due or not self._spent:
                if not self._ahead and not self._read_ahead():
                    if (source := self._next_source()) is None:
                        break
                    self._line_up(_Parcel([*source]))
                yield from self._conclude()
            if self._runners is not None and not self._stop.due:
                self._runners.release()
        finally:
            self._here.close()
            if self._runners is not None:
                self._runners.close()
        if self._failure is not None:
            raise self._failure

    def _next_source(self) -> tuple[Source] | None:
        """An error of the stream itself waits until what came before it has been yielded."""
        began = search_clock()
        try:
            return None if self._sources is None else (next(self._sources),)
        except Exception as error:
            self._sources, self._failure = None, None if isinstance(error, StopIteration) else error
            return None
        finally:
            self._typical_wait += (search_clock() - began - self._typical_wait) / 4

    def _line_up(self, parcel: _Parcel) -> _Parcel:
        self._ahead.append(parcel)
        self._formulas_ahead += len(parcel.sources)
        self._bytes_ahead += parcel.size
        return parcel

    def _conclude(self) -> Iterator[Outcome]:
        """Yield the outcomes of the first parcel, unless a stop comes between."""
        parcel = self._ahead[0]
        self._send_parcels()
        while parcel.is_awaited and not self._stop.due:
            assert self._runners is not None and parcel.call is not None
            self._runners.wait(parcel.call, 0 if self._read_ahead() or self._take_back() else POLL_SECONDS)
        self._bytes_ahead -= self._ahead.popleft().size
        self._formulas_ahead -= len(parcel.sources)
        for source, attempt in zip(parcel.sources, parcel.attempts(), strict=True):
            yield self._outcome(source, *attempt)
            if self._stop.due:
                return

    def _outcome(
        self, source: Travelling, outcome: Outcome | None, seconds: float, warnings: tuple[str, ...]
    ) -> Outcome:
        """Take an attempt's outcome, or else search with all the workers."""
        if outcome is None:
            began, timeout = search_clock(), self._options.timeout
            limit = Stop(None if timeout is None else timeout - seconds, self._stop)
            outcome = first_pass.outcome_of(source, self._options, self._pool, limit, self._relaxed)
            seconds += search_clock() - began
        else:
            for warning in warnings:
                _log.warning("%s", warning)
        self._typical += (seconds - self._typical) / (4 if self._spent else 1)
        self._spent += seconds or 1e-9
        return outcome

    @property
    def _attempt_seconds(self) -> float:
        timeout = math.inf if self._options.timeout is None else self._options.timeout
        return min(timeout / 4, self._pool.size, _LONGEST_ATTEMPT_SECONDS)

    @property
    def _attempt_options(self) -> Options:
        if self._alone is None or self._alone.timeout != self._attempt_seconds:
            self._alone = first_pass.for_one_worker(self._options, self._attempt_seconds)
        return self._alone

    def _has_room(self) -> bool:
        """Say whether to read ahead. A stream that is slower than the search would hold results up."""
        workers = self._pool.size
        return (
            self._sources is not None
            and workers > 1
            and (self._spent > _ALONE_SECONDS or not self._local)
            and self._typical < self._attempt_seconds / 2
            and self._typical_wait < max(_PARCEL_SECONDS, self._typical)
            and self._formulas_ahead < _AHEAD_PER_WORKER * workers
            and self._bytes_ahead < _BYTES_AHEAD_PER_WORKER * workers
            and (not self._ahead or self._ahead[-1].size > 0)
        )

    def _read_ahead(self) -> bool:
        """Give the other workers what they have room for, or else attempt one here. Say if any was read."""
        if not self._local:
            with contextlib.suppress(Stopped):
                self._pool.wait_until_ready(Stop(self._options.timeout, self._stop))
        if self._send_parcels():
            return True
        if not (self._local and self._ahead and self._has_room()):
            return False
        before = len(self._ahead)
        if parcel := self._read_parcel(_OWN_PARCEL_SECONDS):
            self._attempt_here(parcel, range(len(parcel.sources)))
        return len(self._ahead) > before

    def _take_back(self) -> bool:
        """With nothing more to read, attempt the formula that another process would come to last."""
        for parcel in reversed(self._ahead if self._local else ()):
            if parcel.is_awaited and parcel is not self._ahead[0]:
                self._attempt_here(parcel, [len(parcel.sources) - len(parcel.made_here) - 1])
                return True
        return False

    def _attempt_here(self, parcel: _Parcel, places: Sequence[int]) -> None:
        sources = map(parcel.sources.__getitem__, places)
        made = first_pass.attempt_each(sources, self._attempt_options, self._here, self._stop, self._relaxed)
        parcel.made_here.update(zip(places, made, strict=False))

    def _send_parcels(self) -> bool:
        before = len(self._ahead)
        while self._has_room():
            self._runners = self._runners or self._pool.runners(first_pass.warm_up)
            if self._runners.vacancies() <= 0:
                break
            if parcel := self._read_parcel(_PARCEL_SECONDS if self._local else _CLUSTER_PARCEL_SECONDS):
                folder = os.getcwd() if self._local else None  # noqa: PTH109
                order = Bundle.of(parcel.sources), self._attempt_options, self._relaxed, folder
                parcel.call = self._runners.send(functools.partial(first_pass.attempt_bundle, *order))
        return len(self._ahead) > before

    def _read_parcel(self, seconds: float) -> _Parcel | None:
        """Line up and return formulas for about so many seconds of work.

        A formula that cannot travel ends the parcel, and is lined up behind it.
        """
        wanted = min(_MOST_IN_PARCEL, 1 + int(seconds / self._typical)) if self._typical else 1
        wanted = min(wanted, _AHEAD_PER_WORKER * self._pool.size - self._formulas_ahead)
        parcel, alone = _Parcel([]), None
        while len(parcel.sources) < wanted and parcel.size < LARGEST_BYTES and (given := self._next_source()):
            try:
                source, size = fit_to_travel(*given, self._stop, relaxed=self._relaxed, is_local=self._local)
            except first_pass.FORMULA_ERRORS as error:
                alone = _Parcel([[]], made_here={0: Attempt(error.with_traceback(None))})
                break
            except Stopped:
                source, size = given[0], 0
            if not 0 < size <= LARGEST_BYTES:
                alone = _Parcel([source])
                break
            parcel.sources.append(source)
            parcel.size += size
            if self._typical_wait > _PARCEL_SECONDS:
                break
        if parcel.sources:
            self._line_up(parcel)
        if alone is not None:
            self._line_up(alone)
        return parcel if parcel.sources else None
