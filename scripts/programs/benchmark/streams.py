"""Many small formulas: a loop, `solve_many`, and the most that two of this machine's cores can do."""

import functools
import multiprocessing
import statistics
import time
from collections.abc import Callable

from benchmark.bench import Bench, heading, paired_ratio, row
from randsat_par import Formula, solve_many, solve_parallel
from randsat_par.formula.generate import random_formula

_FORMULAS, _TURNS = 2000, 20


@functools.cache
def _formulas() -> list[Formula]:
    return [random_formula(550, 2150, 3, seed, planted=True) for seed in range(_FORMULAS)]


def _timed(way: Callable[[list[Formula]], object], part: slice = slice(None)) -> float:
    fresh = [Formula._of(formula._cnf) for formula in _formulas()[part]]  # With no set-up remembered.
    began = time.perf_counter()
    way(fresh)
    return time.perf_counter() - began


def _streamed(workers: int, part: slice = slice(None)) -> float:
    return _timed(lambda formulas: list(solve_many(formulas, workers=workers)), part)


def many(bench: Bench) -> None:
    halves = [(1, slice(first, None, 2)) for first in (0, 1)]
    with multiprocessing.get_context("spawn").Pool(2) as ready:
        ways: dict[str, Callable[[], float]] = {
            "A loop over solve_parallel": lambda: _timed(
                lambda formulas: list(map(solve_parallel, formulas))
            ),
            "solve_many, 1 worker": lambda: _streamed(1),
            "solve_many, 2 workers": lambda: _streamed(2),
            "Two warm processes that each hold half": lambda: statistics.mean(
                ready.starmap(_streamed, halves)
            ),
        }
        _, *turns = [[way() for way in ways.values()] for _ in range(1 + _TURNS)]
    _formulas.cache_clear()  # Later parts measure this process's memory.
    seconds = dict(zip(ways, zip(*turns, strict=True), strict=True))
    heading(f"{_FORMULAS:,} formulas", "Mean seconds", "Times faster than 1 worker")
    for title, own in seconds.items():
        row(title, statistics.mean(own), paired_ratio(seconds["solve_many, 1 worker"], own))
