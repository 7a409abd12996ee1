"""One member's part of a search: which units have finished, which are paused, and how it is getting on."""

import bisect
import functools
import math

from randsat_par.algorithms.findings import Futile, LowerBound, NewUnit, Scope
from randsat_par.algorithms.kinds import CompleteSearch, Resident, Splitting
from randsat_par.algorithms.outlook import WorkDone
from randsat_par.engine.pace import Pace
from randsat_par.engine.work import (
    Finding,
    FoundModel,
    GaveUp,
    Member,
    Paused,
    Reached,
    Report,
    Span,
    Work,
)


class MemberLog:
    """One member's units. Neighbouring spans merge, so its size follows the workers and not the time."""

    def __init__(self, member: Member) -> None:
        self.member, self.algorithm = member, member.algorithm
        self.resident, self.complete = (
            isinstance(self.algorithm, kind) for kind in (Resident, CompleteSearch)
        )
        self.splits = isinstance(self.algorithm, Splitting)
        self.spans: list[Span] = []
        self.paused: dict[int, Paused] = {}
        self.model: FoundModel | None = None
        """The lowest unit that found a model."""
        self.share = member.share
        """Its part of the time from now on. Unless the search is deterministic, this may change."""
        self.abandoned = self.gave_up = False
        """Whether nothing more is expected of it, and whether that was its own finding."""
        self.scope: Scope | None = None
        self.futile = False
        """Whether a unit has found that the formula does not suit the algorithm."""
        self.seconds = 0.0
        """The workers' time so far, not counting what a checkpoint brought."""
        self.improvements, self.best = 0, math.inf
        """How often it has beaten the search's best, and the fewest false clauses that it has reached."""
        self.bound, self.bound_raised_at = 0, 0.0
        """The highest lower bound that it has proved, and its own seconds at that time."""
        self.pace, self.bound_pace = Pace(), Pace()
        units = member.algorithm.units
        self.units = self._first_units = math.inf if units is None else units

    def record(self, report: Report, resumed: list[int]) -> None:
        self.seconds += report.seconds
        for unit in resumed:
            self.paused.pop(unit, None)
        for span in report.finished:
            self.add(span)
        self.paused.update((piece.first, piece.paused) for piece in report.left if piece.paused)
        for finding in report.findings:
            self._note(finding)
        if self.is_tree:
            self.pace.note(self.seconds, self._work_in(self.coverage))
        elif self.bound:
            self.bound_pace.note(self.seconds, self.bound)

    def _note(self, finding: Finding) -> None:
        """Keep what bears on the member's share. The goal hears of every finding too."""
        if isinstance(finding, Reached):
            self.best = min(self.best, finding.unsatisfied)
        elif isinstance(finding, FoundModel) and (self.model is None or finding.unit < self.model.unit):
            self.model = finding
        elif isinstance(finding, Scope):
            self.learn(finding)
        elif isinstance(finding, LowerBound) and finding.weight > self.bound:
            if not self.bound:  # Its first bound is what simplification had proved, and no progress.
                self.bound_pace = Pace(self.seconds, finding.weight)
            self.bound, self.bound_raised_at = finding.weight, self.seconds
        elif isinstance(finding, NewUnit):
            self.paused[int(self.units)] = Paused(finding.state, Work(), finding.progress)
            self.units += 1
        elif isinstance(finding, Futile):
            self.futile = True
        elif isinstance(finding, GaveUp):
            self.abandoned = self.gave_up = True

    def learn(self, scope: Scope) -> None:
        """Keep the latest scope, but not in place of a final one.

        If a unit's number meant one part here and another there, the units could add up to a false
        refutation.
        """
        known = self.scope.digest if self.scope else ""
        if known and scope.digest not in ("", known):
            raise RuntimeError(
                f"{self.algorithm.name} divides this formula in another way than it did before"
            )
        if scope.digest or not known:
            self.scope = scope

    def add(self, span: Span) -> None:
        low = bisect.bisect_left(self.spans, span.first, key=lambda other: other.end)
        high = bisect.bisect_right(self.spans, span.end, key=lambda other: other.first)
        touching = [span, *self.spans[low:high]]
        work = functools.reduce(Work.plus, (other.work for other in touching))
        first, end = min(other.first for other in touching), max(other.end for other in touching)
        self.spans[low:high] = [Span(first, end, work)]

    def first_unfinished(self, unit: int) -> int:
        """Return the first unit from this one on that has not finished."""
        index = bisect.bisect_right(self.spans, unit, key=lambda span: span.first)
        return max(unit, self.spans[index - 1].end) if index else unit

    @property
    def end(self) -> float:
        """The first unit that need not run."""
        return self.units if self.model is None else self.model.unit

    @property
    def prefix(self) -> Span:
        """The units before the first gap. Unlike later ones, they are not there because they happened to end
        sooner."""
        return self.spans[0] if self.spans and not self.spans[0].first else Span(0, 0, Work())

    @property
    def settled(self) -> bool:
        return self.prefix.end >= self.end

    @property
    def refuted(self) -> bool:
        return self.complete and (bool(self.spans) if self.resident else self.settled) and not self.model

    @property
    def is_tree(self) -> bool:
        """Whether its units are equal parts of a space that a refutation must cover."""
        if isinstance(self.algorithm, Splitting):
            return self.algorithm.knows_its_progress
        return self.complete and not self.resident

    @property
    def coverage(self) -> float:
        """The share of the first units that is done. A later unit is a part of one of those."""
        done = sum(span.end - span.first for span in self.spans) - self._new_units
        done += sum(paused.progress for paused in self.paused.values())
        return min(max(0.0, done / self._first_units), 1.0)

    @property
    def _new_units(self) -> float:
        return self.units - self._first_units if self.splits else 0

    @property
    def progress(self) -> WorkDone:
        covered = self.coverage if self.is_tree else 0.0
        scope_seconds = math.inf if self.scope is None else self.scope.seconds
        paced_seconds = self.pace.seconds_for(1 - self._work_in(covered))
        return WorkDone(self.seconds, covered, scope_seconds, paced_seconds)

    def _work_in(self, covered: float) -> float:
        return (
            self.algorithm.work_in(covered)
            if covered and isinstance(self.algorithm, CompleteSearch)
            else covered
        )

    @property
    def frontier(self) -> float:
        """How far one worker, taking the units in order, is known to get without a model."""
        prefix = self.prefix
        if (self.settled or self.abandoned) and self.model is None:
            return math.inf
        current = self.model if self.settled else self.paused.get(prefix.end)
        steps = prefix.work.steps + (current.work.steps if current else 0)
        return self.member.due_at(steps * self.algorithm.cost.step_seconds)

    @property
    def work(self) -> Work:
        parts = [span.work for span in self.spans] + [paused.work for paused in self.paused.values()]
        return Work(*map(sum, zip(self.model.work if self.model else Work(), *parts, strict=True)))


def first_model(logs: list[MemberLog], *, in_order: bool) -> MemberLog | None:
    """Return a member that has a model.

    If `in_order`, it must be the model that one worker would meet first, and none that is still to be found
    may come before it.
    """
    finder = next((log for log in logs if log.model), None)
    if finder is None or not in_order:
        return finder
    first = min(logs, key=lambda log: log.frontier)
    return first if first.model and first.settled else None
