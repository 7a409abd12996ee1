"""How near `randsat estimate` comes, with a twentieth of the time that the search really takes.

Both are counted in processor time on one core, so that other work on the machine disturbs them little.
"""

import itertools
import math
import time
from collections.abc import Callable

from benchmark.bench import Bench, heading, row
from benchmark.refutable import colouring, prime_product, van_der_waerden
from benchmark.solvers import processor_seconds, solve_alone, warm_up_cubes
from randsat_par import Formula, Stats
from randsat_par.formula.formula import system_of
from randsat_par.formula.generate import random_formula
from randsat_par.runtime.stop import Stop
from randsat_par.search.estimate import estimate
from randsat_par.search.instance import Instance
from randsat_par.search.options import Options

_EACH, _SAMPLE = 5, 1 / 20
_LEAST_SECONDS, _MOST_SECONDS = 20.0, 90.0
"""A formula that is refuted sooner or later than this is passed over."""
_KINDS: dict[str, tuple[str, Callable[[int], Formula]]] = {
    "random": ("lookahead", lambda number: random_formula(420, 1890, 3, number)),
    "waerden": ("cubes", lambda number: van_der_waerden(3, 12, 134 + number)),
    "prime": ("cubes", lambda number: prime_product(20, number)),
    "colouring": ("lookahead", lambda number: colouring(122, 872, 5, number)),
}
"""Each kind has the search that is the faster on it, and formulas by number."""


def accuracy(bench: Bench) -> None:
    warm_up_cubes()
    heading("Kind", "Number", "Search", "Seconds", "Estimate", "Low", "High", "The progress line's estimate")
    ratios, live_ratios, inside = [], [], 0
    for kind in bench.families or _KINDS:
        algorithm, make = _KINDS[kind]
        searches = ((number, *_search(make(number), algorithm)) for number in range(1, 5 * _EACH))
        long_enough = (each for each in searches if each[1] >= _LEAST_SECONDS)
        for number, seconds, live in itertools.islice(long_enough, _EACH):
            mean, low, high = _estimate(make(number), algorithm, _SAMPLE * seconds)
            row(kind, number, algorithm, seconds, mean, low, high, live)
            ratios.append(mean / seconds)
            live_ratios.append((live or math.inf) / seconds)
            inside += high is not None and low <= seconds <= high
    heading("Formulas", "Within a factor of 2", "Inside the range", "The progress line within a factor of 2")
    near, live_near = (sum(0.5 <= each <= 2 for each in some) for some in (ratios, live_ratios))
    row(len(ratios), near, inside, live_near)


def _search(formula: Formula, algorithm: str) -> tuple[float, float | None]:
    """Return the seconds of a refutation, or 0 for none, and what `seconds_left` made of them early on."""
    began, forecasts = processor_seconds(), []

    def note(stats: Stats) -> None:
        forecasts.append((processor_seconds() - began, stats.seconds, stats.seconds_left))

    result = solve_alone(formula, algorithm=algorithm, seed=1, on_progress=note, timeout=_MOST_SECONDS)
    seconds = processor_seconds() - began
    if result.status != "UNSAT":
        return 0, None
    spent, elapsed, left = next((each for each in forecasts if each[0] >= _SAMPLE * seconds), (0, 1, None))
    return seconds, left and spent + left * spent / elapsed


def _estimate(formula: Formula, algorithm: str, seconds: float) -> tuple[float, float, float | None]:
    instance = Instance(system_of(formula), Options(), Stop())
    began, began_by_the_wall = processor_seconds(), time.perf_counter()
    found = estimate(instance, algorithm, seconds, 1, Stop())
    busy = (processor_seconds() - began) / (time.perf_counter() - began_by_the_wall)
    return busy * found.core_seconds, busy * found.low, found.high and busy * found.high
