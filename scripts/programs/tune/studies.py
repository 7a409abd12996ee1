"""What is tuned. A study draws constants from a trial, and says what they cost on some problems."""

import abc
import math
import statistics
from collections.abc import Sequence

from optuna.trial import BaseTrial

from randsat_par.algorithms.walks import ddfw
from randsat_par.algorithms.walks.lanes import rules
from randsat_par.formula.problem import Problem
from tune.runs import seconds_to_model

_CALL_SECONDS = 1e-3
"""About what a call costs whatever the walk. Nothing is gained by getting far below it."""
_NEVER = 1000


def mean_cost(seconds: Sequence[float]) -> float:
    """Return a mean between the geometric and the plain one. Hard formulas count more, but none decides."""
    return statistics.fmean(math.sqrt(each + _CALL_SECONDS) for each in seconds) ** 2


class Study(abc.ABC):
    kinds: tuple[str, ...]
    """Of the formulas that it trains on."""
    present: dict[str, float]
    """The constants that the package has now."""

    @abc.abstractmethod
    def seconds(
        self, trial: BaseTrial, problems: Sequence[Problem], seed: int, limit: float
    ) -> list[float]: ...


class SweepRule(Study):
    def __init__(self, k: int) -> None:
        self._k, self.kinds = k, (f"{k}-SAT",)
        rule = rules.rule_for(k, random=True)
        self.present = rule._replace(period=rule.period or _NEVER)._asdict()

    def seconds(self, trial: BaseTrial, problems: Sequence[Problem], seed: int, limit: float) -> list[float]:
        rules.UNIFORM[self._k] = rules.SweepRule(
            trial.suggest_float("steepness", 1.5, 6),
            trial.suggest_float("allowance", 0.9, 1.9),
            trial.suggest_float("credit", 0.5, 1.8),
            trial.suggest_float("surest", 0.88, 0.999),
            trial.suggest_int("period", 2, _NEVER, log=True),
            trial.suggest_float("margin", 0.02, 0.8),
            trial.suggest_int("weighing", 8, 256, log=True),
            trial.suggest_float("doubled", 0.02, 0.6, log=True),
            trial.suggest_int("cooling", 2, 40, log=True),
            trial.suggest_int("sweeps", 200, 8000, log=True),
            trial.suggest_float("spread", 0.05, 1, log=True),
        )
        return [seconds_to_model("sweep", each, seed, limit) for each in problems]


class DdfwGifts(Study):
    kinds = "small world", "colouring", "blocks"
    present = ddfw._GIFTS._asdict() | {"steps_per_variable": ddfw._STEPS_PER_VARIABLE}

    def seconds(self, trial: BaseTrial, problems: Sequence[Problem], seed: int, limit: float) -> list[float]:
        ddfw._GIFTS = ddfw.Gifts(
            trial.suggest_float("first", 0.1, 1),
            trial.suggest_float("part", 0, 0.5),
            trial.suggest_float("fixed", 0.02, 0.5),
            trial.suggest_float("random_donor", 0.003, 1, log=True),
            trial.suggest_float("one_literal", 0, 1),
        )
        ddfw._STEPS_PER_VARIABLE = trial.suggest_int("steps_per_variable", 20, 2000, log=True)
        return [seconds_to_model("ddfw", each, seed, limit) for each in problems]


STUDIES: dict[str, Study] = {
    **{f"sweep-{k}": SweepRule(k) for k in (3, 5, 7)},
    "ddfw": DdfwGifts(),
}
