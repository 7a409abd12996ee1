"""Many small formulas: a loop, `solve_many`, and the most that two of this machine's cores can do."""

import functools
import multiprocessing
import statistics
import time
from collections.abc import Callable
from unittest import mock

from benchmark.bench import Bench, heading, paired_ratio, row
from randsat_par import Formula, solve_many, solve_parallel
from randsat_par.formula.formula import formula_of, system_of
from randsat_par.formula.generate import random_formula
from randsat_par.formula.system import System
from randsat_par.search.streams import formulas as streaming
from randsat_par.search.streams.formulas import FormulaStream

_FORMULAS, _TURNS = 2000, 8
_STREAMS = {"550 variables, planted": (550, 2150, True), "150 variables at ratio 3.3": (150, 495, False)}


@functools.cache
def _formulas(stream: str) -> list[Formula]:
    variables, clauses, planted = _STREAMS[stream]
    return [random_formula(variables, clauses, 3, seed, planted=planted) for seed in range(_FORMULAS)]


def _timed(stream: str, way: Callable[[list[Formula]], object], part: slice = slice(None)) -> float:
    fresh = [
        formula_of(System(system_of(formula).clauses)) for formula in _formulas(stream)[part]
    ]  # With no set-up remembered.
    began = time.perf_counter()
    way(fresh)
    return time.perf_counter() - began


def _streamed(stream: str, workers: int, part: slice = slice(None)) -> float:
    return _timed(stream, lambda formulas: list(solve_many(formulas, workers=workers)), part)


def _callers_seconds(stream: str) -> float:
    """Return the caller's processor time a formula when it searches none itself, as on many cores."""
    fresh = list(_formulas(stream))
    with (
        mock.patch.multiple(
            FormulaStream, _read_ahead=FormulaStream._send_parcels, _take_back=lambda _: False
        ),
        mock.patch.object(streaming, "_ALONE_SECONDS", 0),
    ):
        began = time.process_time()
        list(solve_many(fresh, workers=2))
        return (time.process_time() - began) / len(fresh)


def many(bench: Bench) -> None:
    for stream in _STREAMS:
        _compare(stream)


def _compare(stream: str) -> None:
    """The first turn is not counted."""
    halves = [(stream, 1, slice(first, None, 2)) for first in (0, 1)]
    with multiprocessing.get_context("spawn").Pool(2) as ready:
        ways: dict[str, Callable[[], float]] = {
            "A loop over solve_parallel": lambda: _timed(
                stream, lambda formulas: list(map(solve_parallel, formulas))
            ),
            "solve_many, 1 worker": lambda: _streamed(stream, 1),
            "solve_many, 2 workers": lambda: _streamed(stream, 2),
            "Two warm processes that each hold half": lambda: statistics.mean(
                ready.starmap(_streamed, halves)
            ),
        }
        _, *turns = [[way() for way in ways.values()] for _ in range(1 + _TURNS)]
    callers = statistics.median(_callers_seconds(stream) for _ in range(_TURNS))
    _formulas.cache_clear()  # Later parts measure this process's memory.
    seconds = dict(zip(ways, zip(*turns, strict=True), strict=True))
    heading(f"{_FORMULAS:,} formulas of {stream}", "Mean seconds", "Times faster than 1 worker")
    for title, own in seconds.items():
        row(title, statistics.mean(own), paired_ratio(seconds["solve_many, 1 worker"], own))
    print(f"\nThe caller spends {1e3 * callers:.3g} ms on each formula that it sends away.")
