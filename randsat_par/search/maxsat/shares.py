"""The algorithm ``auto`` for a weighted problem: shares from its shape, and then from what happens."""

import numpy as np

from randsat_par.algorithms.maxsat.solvers import LARGEST_INSIDE
from randsat_par.engine.ledger import Account, Ledger
from randsat_par.formula.problem import WeightedProblem

_PARTS = {
    # Annealing, weighting, cdcl.
    "even and all soft": (94, 4, 2),
    "even": (65, 33, 2),
    "all soft": (20, 65, 15),
    "an encoding": (5, 60, 35),
}
_MOST_VARIABLES_FOR_LANES, _MOST_LITERALS_FOR_LANES = 2500, 100_000
"""Past these, the best of 512 short walks never beats one long one."""
_WIDEST_SPREAD_FOR_LANES = 1000
"""The heaviest weight over the lightest. The sweep rounds weights to seven binary digits."""
_FAVOUR = 3
"""A search that has just set a record gets so many times its part on top."""
_START_SECONDS, _START_SECONDS_PER_LITERAL = 0.1, 4e-6
_NEAR = 8
"""The gap between the bounds, in mean weights, at which RC2 is half as promising on an even formula."""


def shape(problem: WeightedProblem) -> str:
    """An *even* formula has nearly all its constraints of one length, as a random one or a graph does."""
    counts = np.bincount(problem.cnf.lengths[: problem.hard or None])
    if counts.max() >= 0.9 * counts.sum() and (not problem.hard or _is_monotone(problem)):
        return "even" if problem.hard else "even and all soft"
    return "an encoding" if problem.hard else "all soft"


def _is_monotone(problem: WeightedProblem) -> bool:
    """Whether the hard clauses want each variable only one way, as in a cover or a packing."""
    used = np.bincount(
        problem.cnf.literals[: problem.cnf.starts[problem.hard]], minlength=2 * problem.variables
    )
    return not np.minimum(used[0::2], used[1::2]).any()


def first_shares(problem: WeightedProblem) -> dict[str, float]:
    """The largest share comes first. RC2's is for `Steering` to raise."""
    annealing, weighting, cdcl = _PARTS[shape(problem)]
    soft = problem.weights[problem.hard :]
    lanes = (
        problem.variables <= _MOST_VARIABLES_FOR_LANES
        and problem.size <= _MOST_LITERALS_FOR_LANES
        and int(soft.max()) <= _WIDEST_SPREAD_FOR_LANES * int(soft.min())
    )
    in_lanes = annealing * (0.8 if problem.hard else 0.35)  # Crossing the lanes pays most on covers.
    parts = {"anneal": annealing - in_lanes, "sweep": in_lanes} if lanes else {"anneal": annealing}
    parts |= {"weighting": weighting, "rc2": 2, "cdcl": cdcl}
    return {name: parts[name] / sum(parts.values()) for name in sorted(parts, key=lambda name: -parts[name])}


class Steering:
    def __init__(self, problem: WeightedProblem) -> None:
        self._problem, self._even = problem, shape(problem).startswith("even")
        self._start_seconds = _START_SECONDS + _START_SECONDS_PER_LITERAL * problem.size
        """What it costs to start a solver in python-sat."""
        self._records: dict[Account, tuple[int, float]] = {}
        """How many each search has set, and the age at which it last did."""

    def __call__(self, ledger: Ledger, age: float, workers: int) -> list[float]:
        for account in ledger.accounts:
            if account.records > self._records.setdefault(account, (0, 0.0))[0]:
                self._records[account] = account.records, age
        provers = [
            each for each in ledger.accounts if each.allotment.algorithm.name == "rc2" and not each.abandoned
        ]
        proving = self._proving(provers[0], ledger, age, workers) if provers else 0
        parts = {each: self._part(each, age, workers) for each in ledger.accounts if each not in provers}
        scale = (1 - proving) / sum(parts.values())
        return [parts[each] * scale if each in parts else proving for each in ledger.accounts]

    def _part(self, account: Account, age: float, workers: int) -> float:
        share = account.allotment.share
        if account.abandoned or (
            account.allotment.algorithm.resident and age * workers * share < self._start_seconds / 2
        ):
            return 0
        return share * (1 + _FAVOUR * self._records[account][1] / (age + 1e-9))

    def _proving(self, account: Account, ledger: Ledger, age: float, workers: int) -> float:
        """Return RC2's share. On an even formula it seldom ends, so there it must earn its time."""
        if self._problem.size <= LARGEST_INSIDE and not account.seconds:
            return 0.5  # It first tries in this process, for some milliseconds.
        if not self._even:
            return 0 if age * workers < self._start_seconds / 4 else 0.65 if workers == 1 else 1 / workers
        if age * workers < 3 * self._start_seconds:
            return 0
        gap = (ledger.best.unsatisfied - ledger.floor) / self._problem.mean_weight if ledger.best else 0
        hope = 1 / (1 + (gap / _NEAR) ** 2)
        stalled = age > 4 * max(when for _, when in self._records.values())
        return min(max(0.05, 0.6 * hope, 0.6 * stalled), 1 / workers)
