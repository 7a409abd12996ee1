"""Cube and conquer: the lookahead splits a formula, and CaDiCaL solves the parts.

M. Heule, O. Kullmann, S. Wieringa and A. Biere, "Cube and conquer: guiding CDCL SAT solvers by
lookaheads", 2011.

A *cube* is the decisions on the way to a node of the lookahead's tree. A unit begins as one cube. If that
outlasts its budget of conflicts, the lookahead splits it again, and the halves are tried in turn.
"""

import numpy as np

from randsat_par.algorithms.base import FAILED, FOUND, RUNNING, Settings, Slice
from randsat_par.algorithms.complete.lookahead import Lookahead
from randsat_par.algorithms.complete.tree import DEPTH, Path, Tree, recover
from randsat_par.algorithms.python_sat.launch import launch_cadical, solver_bytes
from randsat_par.formula.cnf import decode
from randsat_par.formula.problem import Problem
from randsat_par.jit.compiler import Int, kernel
from randsat_par.runtime.served import Served
from randsat_par.runtime.stop import Stop

_MOST_SPLITS = 12
_CONFLICTS = 5000


class Cubes(Lookahead):
    """A step is a node, with CaDiCaL's attempt at it."""

    name = "cubes"

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._idle: list[Served] = []
        """One solver for each worker here. What it learns in one cube serves it in the next."""

    @property
    def splits(self) -> int:
        return min(super().splits + 2, _MOST_SPLITS)

    @property
    def step_seconds(self) -> float:
        return 0.01

    @property
    def process_bytes(self) -> int:
        return solver_bytes(self.problem.cnf)

    def advance(self, state: Path, steps: int, stop: Stop) -> Slice:
        if state.counters[DEPTH] < self.splits:
            return super().advance(state, 1, stop)
        verdict = self._conquer(decode(state.decisions).tolist(), stop)
        if verdict is None:
            return super().advance(state, 1, stop)
        if isinstance(verdict, bytes):
            state.truth[0::2] = np.frombuffer(verdict, np.uint8)
            return Slice(FOUND, 1)
        settled = leave(self.tree(state, stop))
        return Slice(FAILED if settled else RUNNING, 1, units=max(1, settled))

    def _conquer(self, cube: list[int], stop: Stop) -> bytes | list[int] | None:
        try:
            solver = self._idle.pop()
        except IndexError:
            solver = launch_cadical(self.problem.cnf, [], {})
        verdict: bytes | list[int] | None = solver.call(
            stop, "solve", cube, _CONFLICTS, self.settings.repeatable
        )
        self._idle.append(solver)
        return verdict

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()


@kernel
def leave(tree: Tree) -> Int:
    """Go on from a node that is refuted."""
    return recover(tree, True)
