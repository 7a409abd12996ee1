"""Tries a second over workers and back ends.

A shared machine's speed drifts by more than the back ends differ. So all the searches stay alive and take
short turns, each with the machine to itself: the others are suspended, with all their processes.
"""

import contextlib
import itertools
import multiprocessing
import statistics
import time
from collections.abc import Iterator
from typing import Any

import psutil

from benchmark.bench import Bench, heading, paired_ratio, row
from randsat_par import Stats, solve_parallel
from randsat_par.formula.generate import random_formula

_SETTLING_SECONDS, _TURN_SECONDS = 5.0, 2.0
_BLOCKS, _TURNS_IN_BLOCK = 8, 4


def _search(backend: str, workers: int, tries: Any) -> None:
    def publish(stats: Stats) -> None:
        tries.value = stats.restarts

    unsatisfiable = random_formula(100, 520, 3, seed=1)
    solve_parallel(
        unsatisfiable, algorithm="schoening", workers=workers, backend=backend, on_progress=publish
    )


class _Contestant:
    def __init__(self, backend: str, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._tries = context.RawValue("q")
        self._process = context.Process(target=_search, args=(backend, workers, self._tries))
        self._process.start()
        while not self._tries.value and self._process.is_alive():
            time.sleep(0.1)
        time.sleep(_SETTLING_SECONDS)
        root = psutil.Process(self._process.pid)
        self._family = [root, *root.children(recursive=True)]
        self._set_running(False)

    def _set_running(self, running: bool) -> None:
        for process in self._family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.resume() if running else process.suspend()

    def take_turn(self) -> float:
        """Return the tries a second that were reported. What is still out counts in the next turn."""
        before, began = self._tries.value, time.perf_counter()
        self._set_running(True)
        time.sleep(_TURN_SECONDS)
        self._set_running(False)
        return float(self._tries.value - before) / (time.perf_counter() - began)

    def close(self) -> None:
        self._set_running(True)
        self._process.kill()
        self._process.join()


def _blocks(contestants: list[_Contestant]) -> Iterator[list[float]]:
    """Yield each one's mean rate over a few turns."""
    for _ in range(_BLOCKS):
        rounds = [[each.take_turn() for each in contestants] for _ in range(_TURNS_IN_BLOCK)]
        yield [statistics.mean(own) for own in zip(*rounds, strict=True)]


def scaling(bench: Bench) -> None:
    ways = list(itertools.product((1, 2), ("threads", "ray")))
    with contextlib.ExitStack() as stack:
        contestants = [
            stack.enter_context(contextlib.closing(_Contestant(backend, workers)))
            for workers, backend in ways
        ]
        for each in contestants:
            each.take_turn()  # From now on, every turn begins with the last one's reports.
        rates = dict(zip(ways, zip(*_blocks(contestants), strict=True), strict=True))
    heading("Workers", "Tries a second, threads", "Ray", "Ray over threads, with its standard error")
    for workers in 1, 2:
        threads, ray = rates[workers, "threads"], rates[workers, "ray"]
        row(workers, statistics.mean(threads), statistics.mean(ray), paired_ratio(ray, threads))
