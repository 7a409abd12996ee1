"""Running one batch: the same code on a thread and in a Ray task."""

import contextlib
import math
from typing import Any

from randsat_par.algorithms.base import FINISHED, FOUND, GAVE_UP, RUNNING, Slice
from randsat_par.algorithms.findings import Best, Count, NewUnit, ProofPiece, UnitFinding
from randsat_par.algorithms.kinds import CompleteSearch, Follower, Resident, Splitting
from randsat_par.engine.work import (
    Batch,
    Finding,
    FoundModel,
    GaveUp,
    Job,
    Parked,
    ParkedBest,
    Paused,
    Piece,
    Reached,
    Report,
    Span,
    Work,
)
from randsat_par.jit.compiler import Array
from randsat_par.jit.lanes import aligned_copy
from randsat_par.runtime.clock import search_clock
from randsat_par.runtime.stop import Stop, Stopped

SLICE_SECONDS = 0.01
"""How long a kernel runs before it comes back to Python."""
_SHORTEST_STEP = 1e-11
"""While another thread loads a kernel, the clock stands still and every step seems free."""
_MOST_LEMMA_BYTES = 4 << 20
"""A batch ends once it has so much of a proof, which bounds what the driver holds for each worker."""


def run_batch(job: Job, batch: Batch, stop: Stop) -> Report:
    """Run units until one finds a model, none is left, or the time is up."""
    run = _Run(job, batch, stop)
    with contextlib.suppress(Stopped):  # The unit in hand stays among those left.
        while run.left and not (run.has_ended or stop.due):
            run.next_unit_if_it_fits()
            if not run.seconds_left:
                break
    return Report(batch.ticket, run.finished, run.left, run.findings(), search_clock() - run.began)


class _Run:
    def __init__(self, job: Job, batch: Batch, stop: Stop) -> None:
        self._job, self._batch, self._stop = job, batch, stop
        self._algorithm = job.algorithms[batch.member]
        self.began = search_clock()
        self.left = [piece._replace(losses=0) for piece in batch.pieces]
        self.finished: list[Span] = []
        self.has_ended = False
        self._findings: list[Finding] = []
        self._latest: dict[type, Finding] = {}
        self._best: Best | None = None
        self._reached = math.inf
        self._lemmas: list[ProofPiece] = []
        """Those of the unit in hand. They are reported only together with the state that they lead to."""
        self._lemma_bytes = 0

    def findings(self) -> tuple[Finding, ...]:
        reached = [Reached(int(self._reached))] if self._reached < math.inf else []
        return (*reached, *([] if self._best is None else [self._best]), *self._findings)

    @property
    def seconds_left(self) -> float:
        if self._stop.due or self._lemma_bytes >= _MOST_LEMMA_BYTES:
            return 0
        return max(0, self.began + self._batch.seconds - search_clock())

    def next_unit_if_it_fits(self) -> None:
        """An algorithm that finds too little memory gives up, if there are others to go on."""
        try:
            self._next_unit()
        except MemoryError:
            if len(self._job.members) == 1 or self._algorithm.settings.max_restarts:
                raise
            self._end_with(GaveUp())

    def _next_unit(self) -> None:
        piece = self.left[0]
        unit = piece.first
        state, work = self._open(piece)
        if isinstance(self._algorithm, Follower) and (lead := self._best or self._batch.lead):
            self._algorithm.follow(state, lead.unsatisfied, lambda: _values_of(lead), self._stop)
        while True:
            last = self._advance(state)
            work = work.plus(Work(last.steps, last.flips, last.tries))
            if last.outcome != RUNNING or not self.seconds_left or self._should_split(state):
                break
        # A follower may have found a better model just before it gave up.
        has_best = last.outcome != FOUND and (
            last.outcome != GAVE_UP or isinstance(self._algorithm, Follower)
        )
        if best := self._algorithm.best(state, self._stop) if has_best else None:
            if 0 < best.unsatisfied < (self._best or (self._batch.fewest_false,))[0]:
                self._best = best
            self._reached = min(self._reached, best.unsatisfied)
        if last.outcome == GAVE_UP:
            self._end_with(GaveUp())
            return
        after = unit + (last.units if last.outcome == FINISHED else 1)
        rest = [Piece(after, piece.end)] if after < piece.end else []
        if last.outcome == RUNNING:
            if isinstance(self._algorithm, Resident):
                self._algorithm.pause(unit)
            if self._batch.may_split and isinstance(self._algorithm, Splitting):
                self._split(self._algorithm, state)
            progress = self._algorithm.progress(state) if isinstance(self._algorithm, CompleteSearch) else 0
            rest.insert(0, Piece(unit, after, Paused(state, work, progress)))
        elif last.outcome == FOUND:
            self._end_with(FoundModel(unit, work, self._algorithm.model(state)))
        elif best is not None and not best.unsatisfied:  # Its very last flips made a model.
            self._end_with(FoundModel(unit, work, best.values))
        else:
            self._finish(Span(unit, after, work))
        self.left[:1] = rest
        self._findings += self._lemmas
        self._lemmas.clear()

    def _should_split(self, state: tuple[Array, ...]) -> bool:
        algorithm = self._algorithm
        return self._batch.may_split and isinstance(algorithm, Splitting) and algorithm.should_split(state)

    def _split(self, algorithm: Splitting[Any], state: tuple[Array, ...]) -> None:
        """The batch then ends, so that the idle workers get the new units at once."""
        while part := algorithm.split(state):
            self._findings.append(NewUnit(part, algorithm.progress(part)))
            self.has_ended = True
            if not algorithm.should_split(state):
                break

    def _end_with(self, finding: FoundModel | GaveUp) -> None:
        self._findings.append(finding)
        self.has_ended = True

    def _note(self, finding: UnitFinding) -> None:
        """Most slices repeat what the one before them said. All counts, lemmas and new units are kept."""
        if isinstance(finding, ProofPiece):
            self._lemmas.append(finding)
            self._lemma_bytes += len(finding.text)
        elif isinstance(finding, Count | NewUnit) or self._latest.get(type(finding)) != finding:
            self._findings.append(finding)
            self._latest[type(finding)] = finding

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
        if self._batch.may_split and isinstance(self._algorithm, Splitting):
            last = self._algorithm.advance_beside_idle_workers(state, steps, self._stop)
        else:
            last = self._algorithm.advance(state, steps, self._stop)
        for finding in last.findings:
            self._note(finding)
        if last.outcome == RUNNING and not self._batch.resident:
            measured = (search_clock() - began) / max(1, last.steps)
            step_seconds[member] = min(
                max(measured, step_seconds[member] / 2, _SHORTEST_STEP), step_seconds[member] * 2
            )
        return last

    def _finish(self, span: Span) -> None:
        if self.finished and self.finished[-1].end == span.first:
            before = self.finished.pop()
            span = Span(before.first, span.end, before.work.plus(span.work))
        self.finished.append(span)


def _values_of(lead: Best | ParkedBest) -> Array | None:
    best = lead.fetch() if isinstance(lead, ParkedBest) else lead
    return None if best is None else best.values
