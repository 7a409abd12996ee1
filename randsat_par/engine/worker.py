"""Running one batch: the same code on a thread and in a Ray task."""

import contextlib
import math

from randsat_par.algorithms.base import FAILED, FOUND, RUNNING, Best, Slice
from randsat_par.algorithms.kinds import CompleteSearch, Follower, Resident
from randsat_par.engine.work import Batch, Find, Job, Parked, ParkedBest, Paused, Piece, Report, Span, Work
from randsat_par.jit.compiler import Array
from randsat_par.jit.lanes import aligned_copy
from randsat_par.runtime.clock import search_clock
from randsat_par.runtime.stop import Stop, Stopped

SLICE_SECONDS = 0.01
"""How long a kernel runs before it comes back to Python."""


def run_batch(job: Job, batch: Batch, stop: Stop) -> Report:
    """Run units until one finds a model, none is left, or the time is up."""
    run = _Run(job, batch, stop)
    with contextlib.suppress(Stopped):  # The unit in hand stays among those left.
        while run.left and run.find is None and not stop.due:
            run.next_unit()
            if not run.seconds_left:
                break
    findings = run.find, run.best, run.contradiction, search_clock() - run.began, "", run.core
    return Report(batch.ticket, run.finished, run.left, *findings, run.futile, run.lower_bound, run.own_best)


class _Run:
    def __init__(self, job: Job, batch: Batch, stop: Stop) -> None:
        self._job, self._batch, self._stop = job, batch, stop
        self._algorithm = job.algorithms[batch.member]
        self.began = search_clock()
        self.left = [piece._replace(losses=0) for piece in batch.pieces]
        self.finished: list[Span] = []
        self.find: Find | None = None
        self.best: Best | None = None
        self.contradiction: int | None = None
        self.core: list[int] | None = None
        self.futile, self.lower_bound, self.own_best = False, 0, math.inf

    @property
    def seconds_left(self) -> float:
        return 0 if self._stop.due else max(0, self.began + self._batch.seconds - search_clock())

    def next_unit(self) -> None:
        piece = self.left[0]
        unit = piece.first
        state, work = self._open(piece)
        if isinstance(self._algorithm, Follower) and (lead := self.best or self._batch.lead):
            self._algorithm.follow(state, lead.unsatisfied, lambda: _values_of(lead), self._stop)
        while True:
            last = self._advance(state)
            work = work.plus(Work(last.steps, last.flips, last.tries))
            if last.outcome != RUNNING or not self.seconds_left:
                break
        best = None if last.outcome == FOUND else self._algorithm.best(state, self._stop)
        self.own_best = min(self.own_best, best.unsatisfied if best else math.inf)
        if best is not None and 0 < best.unsatisfied < (self.best or (self._batch.fewest_false,))[0]:
            self.best = best
        after = unit + (last.units if last.outcome == FAILED else 1)
        rest = [Piece(after, piece.end)] if after < piece.end else []
        if last.outcome == RUNNING:
            if isinstance(self._algorithm, Resident):
                self._algorithm.pause(unit)
            progress = self._algorithm.progress(state) if isinstance(self._algorithm, CompleteSearch) else 0
            rest.insert(0, Piece(unit, after, Paused(state, work, progress)))
        elif last.outcome == FOUND:
            self.find = Find(unit, work, self._algorithm.model(state))
        elif best is not None and not best.unsatisfied:  # Its very last flips made a model.
            self.find = Find(unit, work, best.values)
        else:
            self._finish(Span(unit, after, work))
            self.contradiction, self.core = last.contradiction, last.core
        self.left[:1] = rest

    def _open(self, piece: Piece) -> tuple[tuple[Array, ...], Work]:
        kept, work, _ = piece.paused or (None, Work(), 0)
        if (state := kept.fetch() if isinstance(kept, Parked) else kept) is None:
            return self._algorithm.start(piece.first, self._stop), Work()
        shared = self._job.copy_states or self._algorithm.cost.process_bytes or state is not kept
        return self._algorithm.state_type(*map(aligned_copy, state)) if shared else state, work

    def _advance(self, state: tuple[Array, ...]) -> Slice:
        """Take one slice, and learn from its duration how many steps the next one can hold."""
        step_seconds, member = self._job.step_seconds, self._batch.member
        steps = 1 + int(min(SLICE_SECONDS, self._batch.seconds) / step_seconds[member])
        began = search_clock()
        last = self._algorithm.advance(state, steps, self._stop)
        self.futile, self.lower_bound = self.futile or last.futile, max(self.lower_bound, last.lower_bound)
        if last.outcome == RUNNING and not self._batch.resident:
            measured = (search_clock() - began) / max(1, last.steps)
            step_seconds[member] = min(max(measured, step_seconds[member] / 2), step_seconds[member] * 2)
        return last

    def _finish(self, span: Span) -> None:
        if self.finished and self.finished[-1].end == span.first:
            before = self.finished.pop()
            span = Span(before.first, span.end, before.work.plus(span.work))
        self.finished.append(span)


def _values_of(lead: Best | ParkedBest) -> Array | None:
    best = lead.fetch() if isinstance(lead, ParkedBest) else lead
    return None if best is None else best.values
