"""How ``auto`` shifts the shares as it learns. Which units run follows the clock. Their outcomes do not."""

import bisect

import numpy as np

from randsat_par.algorithms.base import CompleteSearch
from randsat_par.algorithms.python_sat.launch import start_seconds
from randsat_par.engine.ledger import Account, Ledger
from randsat_par.formula.problem import Problem
from randsat_par.runtime.stop import Stop
from randsat_par.search import portfolio

_RANDOM_PATIENCE_SECONDS = 1.5
_START_FACTOR = 1.5
"""No clause-learning solver starts before the search has had so many times what that costs."""
_NEAR = 10
"""The false clauses at which a walk is half as promising as one that has only a few."""
_FADING_SECONDS = 1.0
_EAGERNESS = 12
"""The lookahead gets half the time once it needs no more than so many times what the search has had."""
_SURVEY_PATIENCE = 2
_LARGEST_RANDOM_TO_LEARN = 50_000
"""In variables. Past it, clause learning has no hope that would be worth its memory."""
_SAMPLED_CLAUSES = 20_000


class Steering:
    def __init__(self, problem: Problem, stop: Stop) -> None:
        self._start_seconds = _START_FACTOR * start_seconds(problem.cnf)
        self._random, self._variables = _is_random(problem, stop), problem.variables
        self._has_gates = 0.05 < problem.length_counts.get(2, 0) / problem.clauses < 0.95
        self._coverage = [(0.0, 0.0)]
        """The lookahead's seconds and the part of its tree that was done, from time to time."""

    def __call__(self, ledger: Ledger, age: float, workers: int) -> list[float]:
        accounts = {account.allotment.algorithm.name: account for account in ledger.accounts}
        complete = {
            name: account.allotment.share
            for name, account in accounts.items()
            if isinstance(account.allotment.algorithm, CompleteSearch)
        }
        walks = {name: _walk_share(each) for name, each in accounts.items() if name not in complete}
        if "cdcl" in accounts:
            complete["cdcl"] = 0 if accounts["cdcl"].abandoned else self._learning(ledger, age, workers)
        if "lookahead" in accounts:
            urgency = self._urgency(accounts["lookahead"], age * workers)
            room = 0.97 - sum(complete.values()) + complete["lookahead"]
            complete["lookahead"] = max(min(complete["lookahead"], room / 2), room * urgency)
        scale = (1 - sum(complete.values())) / sum(walks.values())
        return [complete[name] if name in complete else walks[name] * scale for name in accounts]

    def _learning(self, ledger: Ledger, age: float, workers: int) -> float:
        """Return the share of clause learning, which grows as the walks fail to come close."""
        if self._random:
            due = (
                self._variables <= _LARGEST_RANDOM_TO_LEARN
                and age * workers > _RANDOM_PATIENCE_SECONDS + 10 * self._start_seconds
            )
            return min(0.01 + age / 200, 0.05) if due else 0
        if age * workers < self._start_seconds:
            return 0
        hope = 1 / (1 + (ledger.best.unsatisfied / _NEAR) ** 2) if ledger.best else 0.5
        if self._has_gates:  # A walk soon has all of a circuit's clauses but one, so that means ever less.
            share = 0.92 - hope * (0.21 + 0.6 / (1 + age / _FADING_SECONDS))
            return share if workers == 1 else max(share, 0.5)
        return 0.7 - 0.45 * hope

    def _urgency(self, account: Account, spent: float) -> float:
        """Return a number from 0 to 1 that is high if the lookahead will soon be done.

        It goes by the later half of its time, as a lopsided tree gives away much of itself at once.
        """
        seconds, covered = account.seconds, account.coverage
        del self._coverage[: bisect.bisect_right(self._coverage, (seconds / 2, 1.0)) - 1]
        then, covered_then = self._coverage[0]
        if seconds > 1.05 * self._coverage[-1][0]:
            self._coverage.append((seconds, covered))
        if covered <= covered_then:
            return 0
        seconds_left = (1 - covered) * (seconds - then) / (covered - covered_then)
        return 1 / (1 + (seconds_left / (_EAGERNESS * spent + 1e-9)) ** 2)


def _walk_share(account: Account) -> float:
    """Surveys are dropped if they do not converge, and fade as their tries fail."""
    if account.allotment.algorithm.name != "survey":
        return account.allotment.share
    return 0 if account.futile else account.allotment.share / (1 + account.work.tries / _SURVEY_PATIENCE)


def _is_random(problem: Problem, stop: Stop) -> bool:
    """Look closer than the portfolio does, for parity constraints and other formulas that are too even."""
    if (
        not problem.table(portfolio.classify, stop).endswith("random")
        or portfolio.dispersion(problem, stop) < 0.5
    ):
        return False
    starts = problem.cnf.starts[: _SAMPLED_CLAUSES + 1]
    scrambled = np.sqrt(problem.cnf.literals[: starts[-1]] // 2 + np.pi).view(np.uint64) ** np.uint64(3)
    sets_of_variables = set(np.add.reduceat(scrambled, starts[:-1].astype(np.intp)).tolist())
    return len(sets_of_variables) > 0.75 * (len(starts) - 1)
