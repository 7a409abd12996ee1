"""Random k-SAT at the threshold, on which the C walkers need seconds."""

import math
import statistics

from benchmark.bench import Bench, heading, row
from benchmark.solvers import LOCAL_SEARCH, PRODUCT, attempt, installed_peers, one_core, warm_up

_LIMIT = 60.0
_FORMULAS = {
    (3, 4.25): [(1000, 1009), (800, 1132), (1200, 1142), (1400, 1147)],
    (5, 21.1): [(210, 1200), (210, 1206), (210, 1217), (240, 1217)],
    (7, 87.8): [(78, 1003), (70, 1017), (74, 1014), (70, 1065)],
}
"""For k and a ratio, the variables and seeds of satisfiable formulas that played no part in tuning."""


def race(bench: Bench) -> None:
    """The peers have one seed each, and are stopped once another has been quicker."""
    peers = installed_peers(LOCAL_SEARCH)
    heading("k", "Variables", "Warm call, mean seconds", "The best C walker", "Ratio")
    with one_core():
        for (k, ratio), formulas in _FORMULAS.items():
            if str(k) not in (bench.families or [str(k)]):
                continue
            gains = []
            for variables, number in formulas:
                warm_up(file := bench.generated(variables, ratio, k, number))
                ours = statistics.mean(attempt(PRODUCT, file, seed, _LIMIT).seconds for seed in bench.seeds)
                theirs = math.inf
                for peer in peers:
                    theirs = min(theirs, attempt(peer, file, 1, min(theirs, _LIMIT)).seconds)
                gains.append(theirs / ours)
                row(k, variables, ours, theirs if theirs < _LIMIT else f"over {_LIMIT:g}", gains[-1])
            row(k, "Geometric mean", None, None, statistics.geometric_mean(gains))
