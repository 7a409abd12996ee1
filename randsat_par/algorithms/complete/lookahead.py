"""Complete search that tries many literals at each node before it branches on one.

C. M. Li and Anbulagan, "Heuristics based on unit propagation for satisfiability problems", 1997, and
M. Heule and H. van Maaren, "Look-ahead based SAT solvers", 2009.

The work of a node is in `branching`. With a proof, the kernel in `proving` runs in place of the one here.
"""

import numpy as np

from randsat_par.algorithms.base import FINISHED, Cost, Slice
from randsat_par.algorithms.complete.branching import Tools, look_ahead
from randsat_par.algorithms.complete.probes import allocate_probes, probe
from randsat_par.algorithms.complete.residue import allocate_residue
from randsat_par.algorithms.complete.tree import Path, Tree, TreeSearch, explore
from randsat_par.algorithms.kinds import Estimable, Estimate
from randsat_par.formula.cnf import frozen
from randsat_par.formula.features import is_random
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.jit.lanes import HALF_WORDS, Lanes
from randsat_par.runtime.stop import Stop

_MOST_SPLITS, _VARIABLES_PER_SPLIT, _LEVELS_IN_A_UNIT = 18, 22, 5
"""Measured on random 3-SAT, whose tree doubles with every so many variables. A larger k does it sooner."""
_LEAN, _LEVELS_IN_A_FLOAT = 0.13, 52
"""The milder branch goes first, and in random 3-SAT it holds this much more than half of a node's work.
With longer clauses the two branches are more alike."""


class Lookahead(TreeSearch, Estimable[Path]):
    name = "lookahead"
    certifies = True
    _finished: Path | None = None
    """The last unit that has finished in this process without a proof."""

    @property
    def sends_lemmas(self) -> bool:
        return self.settings.proof is not None

    @property
    def names(self) -> Array:
        assert self.settings.names is not None
        return frozen(self.settings.names)

    @property
    def splits(self) -> int:
        size = self.problem.variables * max(1, self.problem.mean_length - 2)
        return min(max(1, int(size) // _VARIABLES_PER_SPLIT - _LEVELS_IN_A_UNIT), _MOST_SPLITS)

    def work_in(self, covered: float) -> float:
        """The binary digits of `covered` spell a path, and each 1 has a finished first branch beside it."""
        if covered >= 1 or not is_random(self.problem):
            return covered
        first, done, own = 0.5 + _LEAN / max(1, self.problem.mean_length - 2), 0.0, 1.0
        for _ in range(_LEVELS_IN_A_FLOAT):
            digit, covered = divmod(2 * covered, 1)
            done, own = (done + own * first, own * (1 - first)) if digit else (done, own * first)
        return done

    def estimate(self) -> Cost:
        problem = self.problem
        tools = 24 * problem.clauses + 4 * problem.size + 200 * problem.variables
        return Cost(step_seconds=1e-9 * (5000 + 10 * problem.size), state_bytes=self.path_bytes + tools)

    def tools(self) -> Tools:
        variables = self.problem.variables
        ranks, waiting = np.empty(variables, np.float32), np.empty(2 * HALF_WORDS * variables + 1, np.uint32)
        return Tools(allocate_residue(self.problem.cnf), allocate_probes(variables), ranks, waiting)

    def start(self, unit: int, stop: Stop) -> Path:
        """With a proof, the path's own counters are the outline of its `lemmas`."""
        if self._finished is not None and (path := self.start_after(self._finished, unit, stop)):
            return path
        path = super().start(unit, stop)
        if not self.sends_lemmas:
            return path
        from randsat_par.algorithms.complete.lemmas import outline_size

        return path._replace(counters=np.pad(path.counters, (0, outline_size(self.problem.variables))))

    def sample(self, seconds: float, stop: Stop) -> Estimate | Array:
        from randsat_par.algorithms.complete.tree_sampling import TreeSampler

        return TreeSampler(self, stop).sample(seconds)

    def advance(self, state: Path, steps: int, stop: Stop) -> Slice:
        if self.sends_lemmas:
            from randsat_par.algorithms.complete import proving

            return proving.advance(self.tree(state, stop), self.tools(), steps, self.names, stop)
        last = self.search(state, self.tools(), steps, stop)
        if last.outcome == FINISHED and state.splits:
            self._finished = state
        return last

    def search(self, state: Path, tools: Tools, steps: int, stop: Stop) -> Slice:
        """Advance without a proof. The tools are left with the last node's probes."""
        outcome, steps, units = _search(self.tree(state, stop), tools, steps)
        return Slice(outcome, steps, units=units)


@inline
def _note_nothing(notes: Int, literal: Int, holding: Lanes, failed: Lanes) -> None:
    """Without a proof, nobody asks why a literal holds."""


@inline
def _probe(tree: Tree, tools: Tools, candidates: Int) -> Int:
    return probe(tools.residue, tools.probes, candidates, tree.trail, tree.flag, _note_nothing, 0)


@inline
def _branch(tree: Tree, depth: Int, tools: Tools) -> Int:
    return look_ahead(tree, tools, _probe, tools)


@kernel
def _search(tree: Tree, tools: Tools, most: Int) -> tuple[Int, Int, Int]:
    return explore(tree, _branch, tools, most)
