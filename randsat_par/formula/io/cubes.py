"""Incremental CNF that is one formula and then cubes, as a splitter such as march_cu writes it."""

import array
from typing import NamedTuple

import numpy as np

from randsat_par.formula.cnf import Cnf, encode, make_cnf
from randsat_par.formula.constraints import RowList
from randsat_par.formula.io.constraint_lines import XOR
from randsat_par.formula.io.icnf import QUERY, VARIABLES, read_steps
from randsat_par.formula.io.recognition import peek
from randsat_par.formula.io.text import DimacsError, Readable
from randsat_par.formula.system import System
from randsat_par.runtime.machine import require_memory
from randsat_par.runtime.stop import Stop

_LITERALS_BETWEEN_CHECKS, _BYTES_PER_LITERAL = 1 << 20, 24


class CubedFormula(NamedTuple):
    system: System
    cubes: Cnf
    """The ``a`` lines, stored as clauses are. If the file has no such line, there is one empty cube."""


class _Lists:
    """Collects lists of DIMACS literals, at four bytes a literal."""

    def __init__(self) -> None:
        self._starts, self._literals = array.array("I", [0]), array.array("i")
        self._next_check = _LITERALS_BETWEEN_CHECKS

    def __len__(self) -> int:
        return len(self._starts) - 1

    def add(self, literals: list[int]) -> None:
        self._literals.extend(literals)
        self._starts.append(size := len(self._literals))
        if size >= self._next_check:
            self._next_check = size + _LITERALS_BETWEEN_CHECKS
            require_memory(_BYTES_PER_LITERAL * size, "reading the formula")

    def finish(self, variables: int) -> Cnf:
        literals = encode(np.array(self._literals, np.int32))
        return make_cnf(variables, np.array(self._starts, np.uint32), literals)


def read_cubes(path: Readable, stop: Stop) -> CubedFormula:
    if (text := peek(path, stop)).is_opb:
        raise DimacsError(f"{text.name}: this is OPB, and cubes are the 'a' lines of incremental CNF")
    clauses, parities, cubes, rows, variables = _Lists(), _Lists(), _Lists(), RowList(), 0
    for mark, literals in stop.watch(read_steps(text.chunks, text.name)):
        variables = max(variables, max(map(abs, literals), default=0))
        if mark is not None and mark.kind == VARIABLES:
            variables = max(variables, mark.bound)
        elif mark is not None and mark.kind == QUERY:
            cubes.add(literals)
        elif cubes:
            raise DimacsError(
                f"{text.name}: the formula goes on below an 'a' line, so those are queries and not cubes"
            )
        elif mark is None or mark.kind == XOR:
            (parities if mark else clauses).add(literals)
        else:
            rows.add(literals, mark.weights, mark.kind, mark.bound)
    system = System(clauses.finish(variables), parities.finish(variables), rows.finish())
    return CubedFormula(system, cubes.finish(variables))
