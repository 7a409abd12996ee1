"""From options and a formula to the members of a portfolio."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from randsat_par.algorithms.base import AnyAlgorithm, Settings
from randsat_par.algorithms.local_search import LocalSearch, ProvenWalk
from randsat_par.algorithms.registry import algorithm_class, first_edition
from randsat_par.engine.loop import Reshare
from randsat_par.engine.work import Job, Member
from randsat_par.formula.features import Features, features_as_stated, features_of
from randsat_par.formula.origin import Origin
from randsat_par.formula.problem import Problem
from randsat_par.runtime.machine import memory_holds
from randsat_par.runtime.stop import Stop
from randsat_par.search.options import CommonOptions, MaxSatOptions
from randsat_par.search.policy import shares
from randsat_par.search.policy.steering import Steering

if TYPE_CHECKING:
    from randsat_par.engine.checkpoint import Checkpoint

_MOST_TRIES = 1 << 62


def keeping_constraints(origin: Origin, options: CommonOptions) -> shares.Weights:
    """Return the weights of the chosen algorithms that need no clauses for the constraints."""
    if getattr(options, "error_probability", None) is not None:
        return {}
    weighted, auto = isinstance(options, MaxSatOptions), options.algorithm == "auto"
    chosen = (
        shares.weights_on_constraints(features_as_stated(origin.system)) if auto else {options.algorithm: 1.0}
    )
    return {
        name: each
        for name, each in chosen.items()
        if algorithm_class(name, weighted).keeps_constraints(origin)
    }


class Plan:
    """Decides which algorithms run, and what share of the time each has at first."""

    def __init__(
        self,
        problem: Problem | None,
        settings: Settings,
        options: CommonOptions,
        checkpoint: "Checkpoint | None",
        stop: Stop,
        most_workers: float = 1,
    ) -> None:
        """`problem` is None before the constraints are encoded. Only algorithms that keep them whole run."""
        self._settings, self._checkpoint = settings, checkpoint
        self._class_of = functools.partial(algorithm_class, weighted=isinstance(options, MaxSatOptions))
        error_probability = getattr(options, "error_probability", None)
        self._weights, self._features = {options.algorithm: 1.0}, Features()
        if problem is None:
            assert settings.origin is not None
            system = settings.origin.system
            problem, self._weights = Problem(system.clauses), keeping_constraints(settings.origin, options)
            self._features = features_as_stated(system)
        elif options.algorithm == "auto":
            self._features = features_of(problem, stop)
            if settings.origin is not None:
                self._features = features_as_stated(settings.origin.system, self._features)
            self._weights = shares.first_weights(
                self._features,
                error_bound=error_probability is not None,
                inherited=checkpoint.begun_algorithms if checkpoint else (),
                most_workers=1 if settings.repeatable or options.max_restarts else most_workers,
            )
        self._problem = problem
        if options.algorithm == "auto":
            self._settings = settings._replace(limits=shares.LIMITS, max_restarts=options.max_restarts)
            while len(self._weights) > 1 and not self._applies(first := next(iter(self._weights))):
                del self._weights[first]
        self._leader, *lesser = self._weights
        self._set_up_seconds = shares.walk_set_up_seconds(problem.size)
        self.budget = self._budget(options.max_restarts, error_probability)
        """The number of tries after which the search ends, or None for no limit."""
        self.is_fixed = settings.repeatable or self.budget is not None
        """Whether the members and their shares must be the same on every machine.

        A repeatable model needs that, and so does an exact count of tries.
        """
        self.opening_seconds = 0.0
        """How long the first algorithm, the *leader*, runs alone.

        Most formulas are solved by then, so the other algorithms are never loaded.
        """
        if lesser and not self.is_fixed and checkpoint is None:
            self.opening_seconds = shares.opening_seconds(self._features, self._weights)

    def _applies(self, name: str) -> bool:
        return self._class_of(name).applies(self._problem, self._settings)

    def _budget(self, max_restarts: int | None, error_probability: float | None) -> int | None:
        budget, kind = max_restarts or _MOST_TRIES, self._class_of(self._leader)
        if error_probability is not None and issubclass(kind, ProvenWalk):
            from randsat_par.theory.bounds import log_tries_needed, tries_needed

            log_success = (walk := kind(self._problem, self._settings)).log_success()
            if log_tries_needed(log_success, error_probability) < math.log(_MOST_TRIES):
                budget = min(budget, tries_needed(log_success, error_probability) + walk.unproven_tries)
        return budget if budget < _MOST_TRIES and issubclass(kind, LocalSearch) else None

    def opening_job(self) -> Job:
        """Return a job with the leader as its only member."""
        share = self._weights[self._leader] / sum(self._weights.values())
        return Job([self._member(self._leader, self._algorithm(self._leader, None), share)])

    def job(self, running: list[AnyAlgorithm] | None = None, *, is_last: bool = True) -> Job:
        """Return a job with all the members. Any that are already `running` come first, and are not rebuilt.

        If memory is short, the members with the smallest share per byte are dropped.
        """
        kept = {algorithm.name: algorithm for algorithm in running or ()}
        self._weights |= {name: shares.WEIGHT_IF_BEGUN for name in kept if name not in self._weights}
        names = [
            *kept,
            *(
                name
                for name in self._weights
                if name not in kept and (name == self._leader or self._applies(name))
            ),
        ]
        weights = {name: self._weights[name] for name in names}
        members = [
            self._member(
                name, kept.get(name) or self._algorithm(name, quota), weights[name] / sum(weights.values())
            )
            for name, quota in self._quotas(weights).items()
        ]
        while True:
            job = Job(members, copy_states=self._checkpoint is not None, is_last=is_last)
            spare = members[max(1, len(kept)) :]
            if not spare or self.is_fixed or memory_holds(1, job.table_bytes + job.state_bytes):
                return job
            members.remove(min(spare, key=lambda each: each.share / (1 + each.algorithm.cost.bytes)))

    def steering(self, gap: Callable[[], float]) -> Reshare | None:
        """Return the function that revises the shares during the search, or None if they stay fixed."""
        return (
            None if self.is_fixed or len(self._weights) == 1 else Steering(self._features, self._weights, gap)
        )

    def _quotas(self, weights: shares.Weights) -> dict[str, int | None]:
        """Divide the budget of tries among the walks.

        Any other search would go on after the tries are used up, so it is left out.
        """
        if self.budget is None:
            return dict.fromkeys(weights)
        walks = {
            name: each for name, each in weights.items() if issubclass(self._class_of(name), LocalSearch)
        }
        first, *others = sorted(walks, key=walks.__getitem__, reverse=True)
        quotas = {name: int(self.budget * walks[name] / sum(walks.values())) for name in others}
        return {
            first: self.budget - sum(quotas.values()),
            **{name: each for name, each in quotas.items() if each},
        }

    def _algorithm(self, name: str, quota: int | None) -> AnyAlgorithm:
        kind, skipped = self._class_of(name), self._checkpoint.skipped_tries(name) if self._checkpoint else 0
        resumes = self._checkpoint is not None and self._checkpoint.has_first_edition(name)
        if resumes and kind.edition > 1 and self._settings.proof is None:
            kind = first_edition(name)
        # An algorithm is sent to every node, so it carries the origin only if it reads it.
        origin = self._settings.origin if kind.reads_origin else None
        return kind(
            self._problem, self._settings._replace(max_restarts=quota and quota + skipped, origin=origin)
        )

    def _member(self, name: str, algorithm: AnyAlgorithm, share: float) -> Member:
        """Every algorithm but the leader starts late: when its share of the time would cover its set-up."""
        set_up = max(self._set_up_seconds, algorithm.cost.set_up_seconds)
        return Member(algorithm, share, 0.0 if name == self._leader else set_up / share)
