"""Deciding what runs next. It has no clock and no workers of its own, so it can be simulated."""

import heapq
import itertools
import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

from randsat_par.algorithms.findings import NewUnit
from randsat_par.algorithms.kinds import Follower
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.member_log import MemberLog
from randsat_par.engine.work import Batch, Loss, Piece, Report

MOST_LOSSES = 6
"""A unit that fails this often in a row is no accident."""
_MOST_RESIDENT_LOSSES, _SECONDS_TO_FORGIVE = 3, 60
"""So many losses of one solver end its algorithm's share. They are forgotten once it has run that long."""
_MOST_PIECES, _SHARE_OF_AGE = 6, 0.25
"""Set by hand: the pieces in a batch, and its length as a part of the time that its algorithm has had."""

_log = logging.getLogger(__name__)
_tickets = itertools.count()


class Sizing(NamedTuple):
    """What an executor's costs ask of a batch."""

    workers: int
    shortest: float
    longest: float
    seconds_per_byte: float = 0.0
    """A long walk's state travels with each batch, which must be long enough to pay for that."""
    homes: int | None = None
    """How many resident units there is room for, if not one for each worker."""
    stalled: tuple[int, ...] = ()
    """The member of each batch that is waiting for a kernel. Such a batch keeps no worker busy."""


class Scheduler:
    """Gives each member its share of the time, and the lowest units first."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._backlogs = [_Backlog(log) for log in ledger.logs]
        self._out: dict[int, Batch] = {}
        self._now = 0.0
        """When the last batch was due, on the clock of `Member.due_at`."""
        self._causes: dict[int, str] = {}
        self._crashes: dict[tuple[int, int], tuple[int, float]] = {}
        """For a member and a resident unit: its recent losses, and how long it has run since the last."""

    def reshare(self, shares: Sequence[float]) -> None:
        """Change the shares from now on. A member that must wait for its turn waits in proportion."""
        for backlog, share in zip(self._backlogs, shares, strict=True):
            wait, old = max(0, backlog.due_at - self._now), backlog.log.share
            backlog.due_at, backlog.log.share = self._now + wait * (old / share if share else 1), share

    def next_batch(self, sizing: Sizing, age: float, seconds_left: float = math.inf) -> Batch | None:
        """Return a batch, longer as the search ages, or None if all that remains is out already."""
        catching_up = self._ledger.has_model  # Then only the units that might come before it matter.
        homes = sizing.homes or sizing.workers
        ready = [
            (backlog.log.frontier if catching_up else backlog.turn(homes), member)
            for member, backlog in enumerate(self._backlogs)
            if backlog.is_ready(homes) and member not in sizing.stalled
        ]
        if not ready:
            if self._causes and not self._out and not self._ledger.closed:
                raise RuntimeError(f"the search cannot go on: {self._causes.popitem()[1]}")
            return None
        turn, member = min(ready)
        self._now = max(self._now, turn)
        backlog = self._backlogs[member]
        algorithm, share = backlog.log.algorithm, backlog.log.share
        seconds = max(
            min(age * share * _SHARE_OF_AGE, sizing.longest),
            sizing.shortest,
            algorithm.cost.state_bytes * sizing.seconds_per_byte,
        )
        seconds = max(0, min(seconds, seconds_left))
        backlog.charge(seconds)
        goal, pieces = self._ledger.goal, backlog.take(seconds, sizing.workers)
        lead = goal.lead(algorithm) if isinstance(algorithm, Follower) else None
        may_split = backlog.log.splits and backlog.unfinished < share * sizing.workers
        batch = Batch(
            next(_tickets), member, pieces, seconds, goal.best, backlog.log.resident, lead, may_split
        )
        self._out[batch.ticket] = batch
        return batch

    def settle(self, report: Report) -> None:
        """Count a report, unless its batch was given up: then its units are being run again."""
        if batch := self._out.pop(report.ticket, None):
            self._ledger.record(batch.member, report, [piece.first for piece in batch.pieces if piece.paused])
            self._backlogs[batch.member].learn(batch, report)
            if crashes := self._crashes.get(unit := (batch.member, batch.pieces[0].first)):
                self._crashes[unit] = crashes[0], crashes[1] + report.seconds

    def give_up(self, ticket: int) -> None:
        """Put a batch's units back as they were."""
        if batch := self._out.pop(ticket, None):
            self._take_back(batch, batch.pieces)

    def lose(self, loss: Loss) -> None:
        """Give up a failed batch. If that keeps happening, give up a solver's member, or else the search."""
        if (batch := self._out.pop(loss.ticket, None)) is None:
            return
        log = self._ledger.logs[batch.member]
        if log.algorithm.cost.process_bytes:
            if batch.member not in self._causes:
                _log.warning("%s lost a solver: %s", log.algorithm.name, loss.cause)
            self._causes[batch.member] = loss.cause
        pieces = tuple(piece._replace(losses=piece.losses + 1) for piece in batch.pieces)
        losses = max(piece.losses for piece in pieces)
        if batch.resident:  # A solver may answer many batches between two crashes, and still get nowhere.
            losses, survived = self._crashes.get(unit := (batch.member, pieces[0].first), (0, 0.0))
            losses = 1 + losses * (survived < _SECONDS_TO_FORGIVE)
            self._crashes[unit] = losses, 0.0
        is_spare = log.algorithm.cost.process_bytes and len(self._ledger.logs) > 1
        if (batch.resident or is_spare) and losses >= _MOST_RESIDENT_LOSSES:
            log.abandoned = True
        elif losses >= MOST_LOSSES:
            raise RuntimeError(f"the same work failed {MOST_LOSSES} times in a row: {loss.cause}")
        else:
            self._take_back(batch, pieces)

    def _take_back(self, batch: Batch, pieces: tuple[Piece, ...]) -> None:
        self._backlogs[batch.member].put_back(pieces)
        self._backlogs[batch.member].charge(-batch.seconds)


class _Backlog:
    """One member's units that are neither finished nor out."""

    def __init__(self, log: MemberLog) -> None:
        self.log = log
        self.due_at = log.member.due_at(log.seconds)
        self._resident = log.resident
        self._units_per_second: float | None = None
        self._returned: list[Piece] = []  # A heap.
        self._fresh = 0
        begun = [Piece(unit, unit + 1, paused) for unit, paused in log.paused.items()]
        self.put_back(tuple(begun))
        for first, end in sorted([piece[:2] for piece in begun] + [span[:2] for span in log.spans]):
            if self._fresh < first:
                self.put_back((Piece(self._fresh, first),))
            self._fresh = end

    def charge(self, seconds: float) -> None:
        self.due_at += seconds / self.log.share if self.log.share else 0

    def turn(self, homes: int) -> float:
        """Return its place in the queue. A resident unit whose share is a whole worker never waits."""
        return -math.inf if self._resident and self._next_unit + 1 <= self.log.share * homes else self.due_at

    def is_ready(self, homes: int) -> bool:
        """Say whether it has a unit to give. Resident ones are only as many as its share keeps busy."""
        if self.log.abandoned or not (self.log.share and self._has_units()):
            return False
        return not self._resident or self._next_unit < self.log.share * homes

    @property
    def _next_unit(self) -> int:
        return self._returned[0].first if self._returned else self._fresh

    @property
    def unfinished(self) -> float:
        return self.log.units - sum(span.end - span.first for span in self.log.spans)

    def _has_units(self) -> bool:
        """Say whether any unit is left, after dropping those that another unit's refutation has covered."""
        while self._returned:
            piece = self._returned[0]
            first = self.log.first_unfinished(piece.first)
            if first == piece.first:
                break
            heapq.heappop(self._returned)
            if first < piece.end:
                self.put_back((Piece(first, piece.end),))
        self._fresh = self.log.first_unfinished(self._fresh)
        return self._next_unit < self.log.end

    def take(self, seconds: float, workers: int) -> tuple[Piece, ...]:
        """Take more units than will fit the time. Near the last unit, leave enough for the other workers."""
        singly = self._resident or (self.log.splits and not self.log.is_tree)
        wanted = 1 if singly else 1 + int(2 * seconds * (self._units_per_second or 0))
        if workers > 1 and self.log.end < math.inf:
            remaining = self.unfinished if self.log.splits else self.log.end - self.log.prefix.end
            wanted = min(wanted, 1 + int(remaining) // (2 * workers))
        pieces: list[Piece] = []
        while wanted and len(pieces) < _MOST_PIECES and self._has_units():
            if self._returned:
                piece = heapq.heappop(self._returned)
            else:
                piece = Piece(self._fresh, int(min(self._fresh + wanted, self.log.units)))
                self._fresh = piece.end
            end = int(min(piece.end, piece.first + wanted, self.log.end))
            if end < piece.end:
                self.put_back((piece._replace(first=end),))
            pieces.append(piece._replace(end=end))
            wanted -= end - piece.first
        return tuple(pieces)

    def put_back(self, pieces: tuple[Piece, ...]) -> None:
        for piece in pieces:
            heapq.heappush(self._returned, piece)

    def learn(self, batch: Batch, report: Report) -> None:
        self.put_back(tuple(report.left))
        for back in range(sum(isinstance(finding, NewUnit) for finding in report.findings), 0, -1):
            if self._fresh < (unit := int(self.log.units) - back):
                self.put_back((Piece(self._fresh, unit),))
            self.put_back((Piece(unit, unit + 1, self.log.paused[unit]),))
            self._fresh = unit + 1
        units = sum(piece.end - piece.first for piece in batch.pieces)
        rate = (units - sum(piece.end - piece.first for piece in report.left)) / max(report.seconds, 1e-6)
        earlier = self._units_per_second
        self._units_per_second = rate if earlier is None else (earlier + rate) / 2
        # A first batch also loads kernels, which is not held against it. That of `cubes` does count, because
        # it is the first split, which can take seconds.
        if earlier is not None or (self.log.splits and self.log.is_tree):
            self.charge(report.seconds - batch.seconds)
