"""Reading a search's history from its ledger, a few times a second, so that the policy can share the time."""

import math
from collections.abc import Callable

from randsat_par.algorithms.kinds import Resident
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.member_log import MemberLog
from randsat_par.formula.features import Features
from randsat_par.search.policy.history import History, Standing
from randsat_par.search.policy.shares import Weights, shares


class Steering:
    """The engine calls this for the members' present shares, in the order of the ledger's logs."""

    def __init__(self, features: Features, weights: Weights, gap: Callable[[], float]) -> None:
        self._features, self._weights, self._gap = features, weights, gap
        self._improvements: dict[MemberLog, tuple[int, float]] = {}
        """For each member: how often it has improved the best assignment, and the search's age then."""

    def __call__(self, ledger: Ledger, age: float, workers: int) -> list[float]:
        for log in ledger.logs:
            if log.improvements > self._improvements.setdefault(log, (0, 0.0))[0]:
                self._improvements[log] = log.improvements, age
        gap = self._gap()
        live = [log for log in ledger.logs if not (log.abandoned or log.futile or log.settled)]
        members = {log.algorithm.name: self._standing(log, gap) for log in live}
        gave_up = frozenset(log.algorithm.name for log in ledger.logs if log.gave_up)
        by_name = shares(self._features, History(age, workers, members, gap, gave_up))
        return [by_name.get(log.algorithm.name, 0) for log in ledger.logs]

    def _standing(self, log: MemberLog, gap: float) -> Standing:
        return standing_of(log, self._weights[log.algorithm.name], self._improvements[log][1], gap)


def standing_of(log: MemberLog, weight: float = 1, improved_at: float = 0, gap: float = math.inf) -> Standing:
    algorithm, progress = log.algorithm, log.progress
    solver = algorithm if isinstance(algorithm, Resident) else None
    return Standing(
        weight,
        progress,
        algorithm.outlook(progress),
        log.work.tries,
        log.best,
        improved_at,
        algorithm.cost.set_up_seconds,
        start_seconds=solver.start_seconds(log.seconds) if solver else 0,
        resident=log.resident,
        head_start=solver is not None and solver.had_head_start,
        seconds_on_bound=log.seconds - log.bound_raised_at,
        seconds_to_close_gap=log.bound_pace.seconds_for(gap),
    )
