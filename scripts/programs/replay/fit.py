"""Fitting the policy's few numbers to recordings. It prints them, and changes no file."""

import math
import multiprocessing
import statistics
import time

import numpy as np

from randsat_par.jit.compiler import Array
from randsat_par.search.policy import shares
from replay.playback import seconds_of_auto
from replay.record import Recording

_UNNOTICED_SECONDS = 0.01
"""It is added to each formula's time, since little is gained by getting far below it."""
_PULL = 0.001
"""How strongly a number is held to its present value. That decides where the recordings say nothing."""
_STEP, _CHANGED_AT_ONCE = 0.7, 3
_FITTED_NUMBERS = "_EARLY_LITERALS", "_WALKS_ON_AN_ENCODING", "_WALKS_ON_GATES"
_FITTED_WEIGHTS = {
    "uniform": ("lookahead", "parity"),
    "pairs": ("lookahead", "counting"),
    "encoding": ("lookahead",),
}
_families: list[list[Recording]] = []
"""Those of the fit, in each of its processes."""


def _present() -> Array:
    turns = [number for turn in shares._EARLY_TURNS.values() for number in turn]
    weights = [
        shares._OTHER_WEIGHTS[line][shares._OTHERS.index(name)]
        for line, names in _FITTED_WEIGHTS.items()
        for name in names
    ]
    return np.log([*(getattr(shares, name) for name in _FITTED_NUMBERS), *turns, *weights])


def _adopt(logarithms: Array) -> None:
    numbers = (float(f"{each:.2g}") for each in np.exp(logarithms))
    for name in _FITTED_NUMBERS:
        setattr(shares, name, next(numbers))
    for name in shares._EARLY_TURNS:
        shares._EARLY_TURNS[name] = shares._EarlyTurn(next(numbers), next(numbers))
    for line, names in _FITTED_WEIGHTS.items():
        weights = dict(zip(shares._OTHERS, shares._OTHER_WEIGHTS[line], strict=True))
        shares._OTHER_WEIGHTS[line] = tuple((weights | {name: next(numbers) for name in names}).values())


def loss(families: list[list[Recording]]) -> float:
    """Each family counts alike: half by the logarithm of its time, and half by those of its formulas."""
    total = 0.0
    for family in families:
        seconds = [_UNNOTICED_SECONDS + seconds_of_auto(each) for each in family]
        total += math.log(statistics.fmean(seconds)) + statistics.fmean(map(math.log, seconds))
    return total / len(families) / 2


def _cost(numbers: Array, start: Array) -> float:
    _adopt(numbers)
    return loss(_families) + _PULL * float(((numbers - start) ** 2).sum())


def _keep(families: list[list[Recording]]) -> None:
    _families[:] = families


def fit(families: list[list[Recording]], seconds: float, jobs: int) -> None:
    """Change a few numbers at a time, and keep the changes that help. Each job tries one change."""
    chance, enough = np.random.default_rng(1), time.monotonic() + seconds
    best = start = _present()
    lowest = before = loss(families)
    with multiprocessing.Pool(jobs, _keep, [families]) as pool:
        while time.monotonic() < enough:
            changed = chance.random((jobs, len(best))) < _CHANGED_AT_ONCE / len(best)
            trials = best + changed * chance.normal(0, _STEP, changed.shape)
            costs = pool.starmap(_cost, [(trial, start) for trial in trials])
            if min(costs) < lowest:
                best, lowest = trials[np.argmin(costs)], min(costs)
    _adopt(best)
    print(
        f"On the families of the fit, these numbers take {math.exp(loss(families) - before):.2f} of the time."
    )
    for name in _FITTED_NUMBERS:
        print(f"{name} = {getattr(shares, name)}")
    for table in shares._EARLY_TURNS, shares._OTHER_WEIGHTS:
        print(*(f'    "{name}": {numbers},' for name, numbers in table.items()), sep="\n")
