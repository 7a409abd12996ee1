"""Recording how each algorithm fares alone on a formula, on one core."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from randsat_par import Formula
from randsat_par.algorithms import registry
from randsat_par.algorithms.base import AnyAlgorithm, Settings
from randsat_par.engine.collector import Collector
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.scheduler import Scheduler, Sizing
from randsat_par.engine.work import Job, Member
from randsat_par.engine.worker import run_batch
from randsat_par.formula.features import Features, features_of
from randsat_par.formula.formula import system_of
from randsat_par.formula.simplify.reduction import Effort, Reduction
from randsat_par.runtime.stop import Stop
from randsat_par.search.instance import Instance
from randsat_par.search.options import Options
from randsat_par.search.policy import shares
from randsat_par.search.policy.history import Standing
from randsat_par.search.policy.steering import standing_of

SEEDED = "sweep", "probsat", "walksat", "ddfw", "survey", "xorwalk"
UNSEEDED = "lookahead", "cdcl", "circuit", "parity", "counting"
"""The first unit of each of these takes the same course whatever the seed, so one run is enough."""
_MOST_SECONDS, _LEAST_SECONDS, _TIMES_THE_BEST = 1.5, 0.02, 1.5
"""A run is cut off at so many times the best algorithm's time, within these limits."""
_SIZING = Sizing(1, 2e-4, 0.1)
_GROWTH_OF_A_TURN = 3


class Run(NamedTuple):
    standings: list[Standing]
    """What the policy would have known at the start, and after each batch."""
    answer_at: float
    leaves_at: float
    """Its own seconds when it settled the formula, and when it gave up. Either may be infinite."""
    refutes: bool

    @property
    def seconds(self) -> float:
        return self.standings[-1].progress.seconds


class Recording(NamedTuple):
    family: str
    name: str
    features: Features
    set_up_seconds: float
    """For simplifying, and for finding the features."""
    first_tries: list[tuple[float, bool]]
    """For each seed, the seconds of the first try, and whether it found a model."""
    runs: list[dict[str, Run]]
    """For each seed, by algorithm."""


class _Runner:
    """Runs one algorithm through the real scheduler, a turn at a time."""

    def __init__(self, algorithm: AnyAlgorithm) -> None:
        self.job = Job([Member(algorithm)])
        ledger = Ledger(self.job, Collector())
        self.log, self._scheduler = ledger.logs[0], Scheduler(ledger)
        self._standings = [standing_of(self.log)]

    @property
    def has_answer(self) -> bool:
        return self.log.model is not None or self.log.refuted

    @property
    def has_left(self) -> bool:
        return self.log.abandoned or self.log.futile

    def run_until(self, seconds: float) -> None:
        while self.log.seconds < seconds and not (self.has_answer or self.has_left):
            batch = self._scheduler.next_batch(_SIZING, self.log.seconds)
            assert batch is not None
            self._scheduler.settle(run_batch(self.job, batch, Stop()))
            self._standings.append(standing_of(self.log))

    def run(self) -> Run:
        answer_at = self.log.seconds if self.has_answer else math.inf
        leaves_at = self.log.seconds if self.has_left else math.inf
        return Run(self._standings, answer_at, leaves_at, self.log.refuted)


def record(
    family: str, name: str, formula: Formula, seeds: int, most_seconds: float = _MOST_SECONDS
) -> Recording | None:
    """Return None if the policy has no say: where simplifying answers, or no algorithm does in time."""
    began, instance = time.perf_counter(), Instance(system_of(formula), Options(), Stop())
    reduction = instance.simplified(Effort.BLOCKED)
    if not isinstance(reduction, Reduction) or reduction.problem.longest <= 2:
        return None
    features, set_up = features_of(reduction.problem, Stop()), time.perf_counter() - began
    runs = [first := _race(dict(_runners(instance, SEEDED + UNSEEDED, features, 0)), math.inf, most_seconds)]
    if not (winners := {name for name, run in first.items() if run.answer_at < math.inf}):
        return None
    shared = {name: run for name, run in first.items() if name in UNSEEDED}
    best = min((run.answer_at for run in shared.values()), default=math.inf)
    for seed in range(
        1, 1 if winners.isdisjoint(SEEDED) else seeds
    ):  # If no walk won, the seed matters little.
        runs.append(shared | _race(dict(_runners(instance, SEEDED, features, seed)), best, most_seconds))
    return Recording(
        family, name, features, set_up, [_first_try(instance, each) for each in range(len(runs))], runs
    )


def _first_try(instance: Instance, seed: int) -> tuple[float, bool]:
    if len((cnf := instance.encode()).literals) > shares.FIRST_TRY_LITERALS:
        return 0.0, False
    began, sweeps = time.perf_counter(), (shares.FIRST_TRY_SWEEPS, shares.FIRST_TRY_SWEEPS_FOR_3_SAT)
    model = registry.first_try()(cnf, seed, *sweeps, Stop())[0]
    return time.perf_counter() - began, model is not None


def _runners(
    instance: Instance, names: tuple[str, ...], features: Features, seed: int
) -> Iterator[tuple[str, _Runner]]:
    reduction = instance.simplified(Effort.BLOCKED)
    assert isinstance(reduction, Reduction)
    settings = Settings(seed, limits=shares.LIMITS, origin=instance.origin)
    for name in names:
        kind = registry.algorithm_class(name)
        if _has_a_chance(name, features) and kind.applies(reduction.problem, settings):
            yield name, _Runner(kind(reduction.problem, settings))


def _has_a_chance(name: str, features: Features) -> bool:
    """Leave out what can never win, which saves most of the time of recording."""
    if name == "survey":
        return features.uniform and features.variables >= 500
    return not features.random or name not in ("xorwalk", "circuit", "parity", "counting")


def _race(runners: dict[str, _Runner], best: float, most_seconds: float) -> dict[str, Run]:
    """Give all ever longer turns, since the cut-off depends on who wins. `best` is a time known already."""
    with contextlib.ExitStack() as cleanup:
        for runner in runners.values():
            cleanup.callback(runner.job.close)
        turn, limit = _LEAST_SECONDS / _GROWTH_OF_A_TURN, math.inf
        while turn < limit:
            turn *= _GROWTH_OF_A_TURN
            for runner in runners.values():
                limit = min(max(_LEAST_SECONDS, _TIMES_THE_BEST * best), most_seconds)
                runner.run_until(min(turn, limit))
                best = min(best, runner.run().answer_at)
    return {name: runner.run() for name, runner in runners.items()}
