"""A formula's first attempt, on one worker and with a short time limit. It may run in any process."""

import contextlib
import dataclasses
import itertools
import logging
import os
from collections.abc import Iterable, Iterator

from randsat_par.engine.pool import WorkerPool
from randsat_par.runtime.clock import search_clock
from randsat_par.runtime.stop import Stop
from randsat_par.search.goals.any_model import solve
from randsat_par.search.options import Options
from randsat_par.search.result import Result
from randsat_par.search.streams.attempts import Attempt, Outcome, PackedAttempts
from randsat_par.search.streams.parcels import Bundle, Frozen, Travelling

FORMULA_ERRORS = (ValueError, TypeError, OSError, MemoryError)
"""What one formula can cause, short of ConnectionError: that is an OSError, but the whole stream's."""


def outcome_of(source: Travelling, options: Options, pool: WorkerPool, stop: Stop, relaxed: bool) -> Outcome:
    try:
        thawed = source.thaw() if isinstance(source, Frozen) else source
        return solve(thawed, options, pool, stop, relaxed=relaxed)
    except ConnectionError:
        raise
    except FORMULA_ERRORS as error:
        return error.with_traceback(None)  # Its frames would keep the formula alive.


def one_worker() -> WorkerPool:
    return WorkerPool("threads", None, 1)


def attempt(source: Travelling, options: Options, pool: WorkerPool, stop: Stop, relaxed: bool) -> Attempt:
    """`options.timeout` is the attempt's. A model that the clock may have picked is no deterministic one."""
    began, limit = search_clock(), Stop(options.timeout, stop)
    outcome = outcome_of(source, options, pool, limit, relaxed)
    too_long = (
        limit.due and isinstance(outcome, Result) and (outcome.status == "UNKNOWN" or options.deterministic)
    )
    return Attempt(None if too_long else outcome, search_clock() - began)


def attempt_each(
    sources: Iterable[Travelling], options: Options, pool: WorkerPool, stop: Stop, relaxed: bool
) -> Iterator[Attempt]:
    """After one formula has taken too long, the rest are left untried."""
    for source in sources:
        yield (made := attempt(source, options, pool, stop, relaxed))
        if made.outcome is None:
            return


def attempt_bundle(bundle: Bundle, options: Options, relaxed: bool, folder: str | None) -> PackedAttempts:
    """Run in a process of its own. `folder` is the caller's, or None on a cluster."""
    if folder is not None:
        os.chdir(folder)
    logger, listener = logging.getLogger("randsat_par"), _Listener()
    logger.addHandler(listener)
    try:
        with contextlib.closing(one_worker()) as pool:
            attempts = [
                made._replace(warnings=listener.take()) if listener.heard else made
                for made in attempt_each(bundle.unpack(), options, pool, Stop(), relaxed)
            ]
    finally:
        logger.removeHandler(listener)
    return PackedAttempts.of(attempts if folder is not None else list(map(_as_made_on_ray, attempts)))


def _as_made_on_ray(made: Attempt) -> Attempt:
    if not isinstance(result := made.outcome, Result):
        return made
    stats = dataclasses.replace(result.stats, backend="ray")
    return made._replace(outcome=dataclasses.replace(result, stats=stats))


def warm_up() -> None:
    """Load the kernels that most formulas need. A random one would cost the import of numpy's generators."""
    signs = list(itertools.product((1, -1), repeat=3))[1:]
    clauses = [[sign * variable for variable, sign in enumerate(each, 1)] for each in signs]
    attempt(clauses, for_one_worker(Options(), 1), one_worker(), Stop(), False)


def for_one_worker(options: Options, seconds: float) -> Options:
    return dataclasses.replace(
        options, workers=1, backend="threads", address=None, on_progress=None, timeout=seconds
    )


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.heard: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.heard.append(record.getMessage())

    def take(self) -> tuple[str, ...]:
        heard, self.heard = self.heard, []
        return tuple(heard)
