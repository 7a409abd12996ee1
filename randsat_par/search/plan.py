"""From options and a simplified formula to the allotments of a search."""

import math
from typing import TYPE_CHECKING

from randsat_par.algorithms.base import CompleteSearch, ProvenWalk, Settings
from randsat_par.algorithms.registry import algorithm_class
from randsat_par.engine.loop import Steering
from randsat_par.engine.work import Allotment, Job
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort
from randsat_par.runtime.stop import Stop
from randsat_par.search import portfolio
from randsat_par.search.allotting import job_that_fits, quotas, with_quota
from randsat_par.search.checks import lacks_certificate
from randsat_par.search.options import Options

if TYPE_CHECKING:
    from randsat_par.engine.checkpoint import Checkpoint

_MOST_TRIES = 1 << 62
_SET_UP_SECONDS, _SET_UP_SECONDS_PER_LITERAL = 1.5e-4, 1.5e-8
_LEARNER_SET_UP = 10
"""How many times more it costs to start a clause-learning solver."""
_INHERITED_SHARE = 0.02


def effort(options: Options, checkpoint: "Checkpoint | None") -> Effort:
    wanted = Effort.BLOCKED if options.algorithm == "auto" else algorithm_class(options.algorithm).effort
    return wanted if checkpoint is None else Effort(checkpoint.settle_effort(wanted))


class Plan:
    """Which algorithms run, and for how much of the time."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        options: Options,
        checkpoint: "Checkpoint | None",
        stop: Stop,
    ) -> None:
        self._problem, self._settings, self._options = problem, settings, options
        self._checkpoint, self._stop = checkpoint, stop
        self._shares = self._first_shares()
        self._leader, *lesser = self._shares
        self.budget = _budget(algorithm_class(self._leader)(problem, settings), options)
        """The tries after which the search ends."""
        # For a repeatable model or an exact count of tries, the allotments must not depend on the machine.
        self._exact = options.deterministic or self.budget is not None
        alone = lesser and not self._exact and checkpoint is None
        self.opening_seconds = min(map(self._delay, lesser)) if alone else 0.0
        """How long the leader runs alone. Most formulas fall by then, and never load the others."""

    def _first_shares(self) -> dict[str, float]:
        if self._options.algorithm != "auto":
            return {self._options.algorithm: 1.0}
        if self._options.error_probability is not None and self._problem.longest > 2:
            return {"schoening": 1.0}
        # A decimation is no number of flips, so it has no place where the user has set a try's length.
        shares = portfolio.shares(self._problem, self._stop, with_surveys=not self._options.flips_per_restart)
        if self._checkpoint is not None and "backtrack" in self._checkpoint.algorithms:
            shares["backtrack"] = _INHERITED_SHARE  # Version 0.1 ran it, and its subtrees still count.
        if self._options.proof is not None:
            return {name: share for name, share in shares.items() if not lacks_certificate(name)}
        return shares

    def opening_job(self) -> Job:
        return Job([self._allot(self._leader, None)])

    def job(self) -> Job:
        allotments = [
            self._allot(name, quota)
            for name, quota in quotas(self._shares, self.budget, _makes_tries).items()
        ]
        return job_that_fits(allotments, self._checkpoint, lambda each: -each.share, exact=self._exact)

    def steering(self) -> Steering | None:
        if self._exact or len(self._shares) == 1:
            return None
        from randsat_par.search import steering

        return steering.Steering(self._problem, self._stop)

    def _allot(self, name: str, quota: int | None) -> Allotment:
        kind, settings = algorithm_class(name), with_quota(self._settings, name, quota, self._checkpoint)
        if not kind.resident:
            settings = settings._replace(origin=None)  # It would travel to every node for nothing.
        return Allotment(kind(self._problem, settings), self._shares[name], self._delay(name))

    def _delay(self, name: str) -> float:
        """A lesser algorithm waits until its share would have paid for its set-up."""
        set_up = _SET_UP_SECONDS + _SET_UP_SECONDS_PER_LITERAL * self._problem.size
        return (
            0.0 if name == self._leader else set_up * _LEARNER_SET_UP ** (name == "cdcl") / self._shares[name]
        )


def _budget(algorithm: object, options: Options) -> int | None:
    budgets = [options.max_restarts or _MOST_TRIES]
    if isinstance(algorithm, ProvenWalk) and options.error_probability is not None:
        from randsat_par.theory.bounds import log_tries_needed, tries_needed

        log_success = algorithm.log_success()
        if log_tries_needed(log_success, options.error_probability) < math.log(_MOST_TRIES):
            budgets.append(tries_needed(log_success, options.error_probability) + algorithm.unproven_tries)
    return None if min(budgets) >= _MOST_TRIES or isinstance(algorithm, CompleteSearch) else min(budgets)


def _makes_tries(name: str) -> bool:
    return not issubclass(algorithm_class(name), CompleteSearch)
