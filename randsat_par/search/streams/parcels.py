"""Formulas that are read together, and the form in which they travel to another process."""

import contextlib
import itertools
import os
import pickle
import stat
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from randsat_par.formula.cnf import Cnf
from randsat_par.formula.formula import Formula, formula_of, system_of
from randsat_par.formula.system import System
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop
from randsat_par.search.instance import Source, read_source

LARGEST_BYTES = 2 << 20
"""A larger formula stays with the caller."""


class Frozen(NamedTuple):
    """Clauses as they were when the stream gave them. It may fill the same list again."""

    pickled: bytes

    def thaw(self) -> Source:
        clauses: Source = pickle.loads(self.pickled)
        return clauses


Travelling: TypeAlias = Source | Frozen


def fit_to_travel(source: Source, stop: Stop, *, relaxed: bool, is_local: bool) -> tuple[Travelling, int]:
    """Return the formula and its bytes, or 0 if it cannot travel. A local process reads a file for itself."""
    if type(source) is Formula:
        return source, _bytes_of(system_of(source))
    if isinstance(source, str | os.PathLike):
        status = None if os.fspath(source) == "-" else os.stat(source)  # noqa: PTH116
        if not (status and stat.S_ISREG(status.st_mode) and 0 < status.st_size <= LARGEST_BYTES):
            return source, 0
        if is_local and not os.fspath(source).startswith(("/dev/", "/proc/")):
            return os.fspath(source), status.st_size
    elif type(source) is list:
        with contextlib.suppress(Exception):  # It may hold generators.
            return Frozen(pickled := pickle.dumps(source)), len(pickled)
    formula = read_source(source, stop, relaxed=relaxed)
    return formula, _bytes_of(system_of(formula))


def _bytes_of(system: System) -> int:
    if system.constraints:
        return sum(each.nbytes for each in system.arrays())
    return system.clauses.starts.nbytes + system.clauses.literals.nbytes


class Bundle(NamedTuple):
    """Some formulas. Those of plain clauses lie end to end in one array, which is pickled far sooner."""

    sources: list[Travelling | None]
    """None stands for the next formula in the array."""
    sizes: list[tuple[int, int, int]]
    """For each of those: its variables, and the lengths of its starts and of its literals."""
    numbers: Array

    @classmethod
    def of(cls, sources: list[Travelling]) -> "Bundle":
        others, sizes, arrays = list[Travelling | None](), [], list[Array]()
        for source in sources:
            if type(source) is Formula and not ((system := system_of(source)).constraints or system.names):
                variables, starts, literals = system.clauses
                sizes.append((variables, len(starts), len(literals)))
                arrays += starts, literals
                others.append(None)
            else:
                others.append(source)
        is_narrow = all(max(2 * variables, literals) < 1 << 16 for variables, _, literals in sizes)
        kind = np.uint16 if is_narrow else np.uint32  # Copying the array takes much of the caller's time.
        return cls(others, sizes, np.concatenate([np.zeros(0, kind), *arrays], dtype=kind, casting="unsafe"))

    def unpack(self) -> Iterator[Travelling]:
        numbers, sizes, end = self.numbers.astype(np.uint32), iter(self.sizes), 0
        for source in self.sources:
            if source is None:
                variables, *lengths = next(sizes)
                first, middle, end = itertools.accumulate(lengths, initial=end)
                source = formula_of(System(Cnf(variables, numbers[first:middle], numbers[middle:end])))
            yield source
