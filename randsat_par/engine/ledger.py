"""The record of a search: which units have failed, which are paused, and what they came to."""

import bisect
import functools
import math
from typing import NamedTuple

from randsat_par.algorithms.base import Best, Scope
from randsat_par.algorithms.kinds import CompleteSearch, Resident
from randsat_par.algorithms.local_search import ProvenWalk
from randsat_par.engine.work import Find, Job, Member, ParkedBest, Paused, Report, Span, Work
from randsat_par.jit.compiler import Array


class MemberLog:
    """One member's units. Neighbouring spans merge, so its size follows the workers and not the time."""

    def __init__(self, member: Member) -> None:
        self.member, self.algorithm = member, member.algorithm
        self.resident, self.complete = (
            isinstance(self.algorithm, kind) for kind in (Resident, CompleteSearch)
        )
        self.spans: list[Span] = []
        self.paused: dict[int, Paused] = {}
        self.find: Find | None = None
        """The lowest unit that found a model."""
        self.share = member.share
        """Its part of the time from now on. Unless the search is deterministic, this may change."""
        self.abandoned = self.gave_up = False
        """Whether nothing more is expected of it, and whether that was its own finding."""
        self.scope: Scope | None = None
        self.reason = ""
        self.futile = False
        """Whether a unit has found that the formula does not suit the algorithm."""
        self.seconds = 0.0
        """The workers' time so far, not counting what a checkpoint brought."""
        self.improvements, self.own_best = 0, math.inf
        """How often it has beaten the search's best, and the fewest false clauses that it has reached."""
        units = member.algorithm.units
        self._units = math.inf if units is None else units

    def learn(self, scope: Scope) -> None:
        """Keep the most final word. Units that mean two things could add up to a false refutation."""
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
        """Return the first unit from this one on that has not failed."""
        index = bisect.bisect_right(self.spans, unit, key=lambda span: span.first)
        return max(unit, self.spans[index - 1].end) if index else unit

    @property
    def end(self) -> float:
        """The first unit that need not run."""
        return self._units if self.find is None else self.find.unit

    @property
    def prefix(self) -> Span:
        """The units before the first gap. Unlike the rest, they are not chosen by how they went."""
        return self.spans[0] if self.spans and not self.spans[0].first else Span(0, 0, Work())

    @property
    def settled(self) -> bool:
        return self.prefix.end >= self.end

    @property
    def refuted(self) -> bool:
        return self.complete and (bool(self.spans) if self.resident else self.settled) and not self.find

    @property
    def is_tree(self) -> bool:
        """Whether its units are the parts of a space that a refutation must cover."""
        return self.complete and not self.resident

    @property
    def coverage(self) -> float:
        """The share of the units that is done."""
        finished = sum(span.end - span.first for span in self.spans)
        return min(1.0, (finished + sum(paused.progress for paused in self.paused.values())) / self._units)

    @property
    def frontier(self) -> float:
        """How far one worker, taking the units in order, is known to get without a model."""
        prefix = self.prefix
        if (self.settled or self.abandoned) and self.find is None:
            return math.inf
        current = self.find if self.settled else self.paused.get(prefix.end)
        steps = prefix.work.steps + (current.work.steps if current else 0)
        return self.member.due_at(steps * self.algorithm.cost.step_seconds)

    @property
    def work(self) -> Work:
        parts = [span.work for span in self.spans] + [paused.work for paused in self.paused.values()]
        return Work(*map(sum, zip(self.find.work if self.find else Work(), *parts, strict=True)))


class Answer(NamedTuple):
    algorithm: str
    values: Array


class Ledger:
    def __init__(self, job: Job, *, deterministic: bool = False) -> None:
        self.logs = [MemberLog(member) for member in job.members]
        self.deterministic = deterministic
        self.best: Best | ParkedBest | None = None
        self._best_at_hand: Best | None = None
        self.best_by: str | None = None
        self.lower_bound = self.goal = 0
        """No assignment can beat the first, and one that reaches the second is good enough."""
        self.answer: Answer | None = None
        self.contradiction: int | None = None
        self.core: list[int] | None = None
        self.implied: list[list[int]] | None = None
        self.ends_on_implied = False
        self.nodes: set[str] = set()

    def widen(self, job: Job) -> None:
        """Go on with a job that has further members after the present ones."""
        self.logs += map(MemberLog, job.members[len(self.logs) :])

    def record(self, member: int, report: Report, resumed: list[int]) -> None:
        """Enter a batch's report. `resumed` are the paused units that the batch was given."""
        log = self.logs[member]
        log.seconds += report.seconds
        log.futile, log.own_best = log.futile or report.futile, min(log.own_best, report.own_best)
        if report.scope is not None:
            log.learn(report.scope)
        if report.gave_up:
            log.abandoned = log.gave_up = True
            self.implied = report.implied or self.implied
        log.reason = report.reason or log.reason
        for unit in resumed:
            log.paused.pop(unit, None)
        for span in report.finished:
            log.add(span)
        log.paused.update((piece.first, piece.paused) for piece in report.left if piece.paused)
        if report.find and (log.find is None or report.find.unit < log.find.unit):
            log.find = report.find
        if report.best and (self.best is None or report.best.unsatisfied < self.best.unsatisfied):
            self._best_at_hand = self.best if isinstance(self.best, Best) else self._best_at_hand
            self.best = report.best
            self.best_by, log.improvements = log.algorithm.name, log.improvements + 1
        self.lower_bound = max(self.lower_bound, report.lower_bound)
        if report.contradiction is not None:
            self.contradiction = report.contradiction
        if report.core is not None:
            self.core = report.core
        self.nodes.add(report.node)
        self._look_for_answer()

    def fetch_best(self) -> Best | None:
        """Return the best assignment, or if that has been lost with its node, an earlier one."""
        if isinstance(self.best, ParkedBest):
            self.best = self.best.fetch() or self._best_at_hand
        return self.best

    def abandon(self, log: MemberLog) -> None:
        """Stop waiting for an algorithm that cannot run."""
        log.abandoned = True
        self._look_for_answer()

    def _look_for_answer(self) -> None:
        if self.answer is None and self.has_find:
            self.answer = self._confirmed_find() if self.deterministic else self.any_find()

    def _confirmed_find(self) -> Answer | None:
        """Return the model that one worker would meet first, once nothing can come before it."""
        first = min(self.logs, key=lambda log: log.frontier)
        return Answer(first.algorithm.name, first.find.values) if first.find and first.settled else None

    def any_find(self) -> Answer | None:
        finds = (Answer(each.algorithm.name, each.find.values) for each in self.logs if each.find)
        return next(finds, None)

    @property
    def has_find(self) -> bool:
        return any(log.find for log in self.logs)

    @property
    def refuted_by(self) -> str | None:
        return next((each.algorithm.name for each in self.logs if each.refuted), None)

    @property
    def miss_probability(self) -> float | None:
        """The proved chance that the leading walk would have missed a model, where it has a theorem."""
        log = self.logs[0]
        if not isinstance(walk := log.algorithm, ProvenWalk):
            return None
        return walk.miss_probability(log.prefix.work.tries)

    @property
    def closed(self) -> bool:
        """Whether there is an answer, or nothing left to run."""
        enough = self.best is not None and self.best.unsatisfied <= max(self.lower_bound, self.goal)
        return bool(
            enough or (self.implied and self.ends_on_implied) or self.answer or self.refuted_by
        ) or all(log.settled or log.gave_up for log in self.logs)

    @property
    def work(self) -> Work:
        return functools.reduce(Work.plus, (log.work for log in self.logs))
