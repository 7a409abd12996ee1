"""Every algorithm by name. A module is imported only when its algorithm is used."""

import functools
import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from randsat_par.algorithms.base import AnyAlgorithm

_CLASSES = {
    "schoening": "Schoening",  # Schöning, 1999
    "papadimitriou": "Papadimitriou",  # Papadimitriou, 1991
    "sweep": "Sweep",  # probSAT's idea, in 512 lanes
    "probsat": "ProbSat",  # Balint and Schöning, 2012
    "walksat": "WalkSat",  # Selman, Kautz and Cohen, 1994
    "ddfw": "Ddfw",  # Ishtaiwi et al., 2005; Chowdhury, Codel and Heule, 2024
    "scc": "Scc",  # Aspvall, Plass and Tarjan, 1979
    "backtrack": "Backtrack",  # Monien and Speckenmeyer, 1985
    "exhaustive": "Exhaustive",
}
NAMES = tuple(_CLASSES)


@functools.cache
def algorithm_class(name: str) -> "type[AnyAlgorithm]":
    found: type[AnyAlgorithm] = getattr(importlib.import_module(f"{__package__}.{name}"), _CLASSES[name])
    return found
