"""Depth-first search of a binary tree of assignments, with unit propagation.

Units are the subtrees at a fixed depth, and the bits of a unit's number spell the way there. Each unit
may find that way afresh, so a node's choice must depend on nothing but the path to it. A step is a node.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from randsat_par.algorithms.base import FINISHED, FOUND, RUNNING
from randsat_par.algorithms.kinds import CompleteSearch
from randsat_par.formula.cnf import Cnf, Occurrences
from randsat_par.formula.trail import ASSIGNED, Trail, assign, empty_trail, propagate, undo
from randsat_par.jit.compiler import Array, Int, inline, kernel
from randsat_par.runtime.stop import Stop

SATISFIED, REFUTED = -1, -2
DEPTH, _UNIT, _SPLITS, _OWN = range(4)  # Of `Path.counters`.
_TRAIL_LENGTH, NOTE, _SECOND_BRANCH = range(3)  # Of a row of `Path.nodes`. The note is the `Branching`'s own.


class Path(NamedTuple):
    """The arrays of a `Trail`, and the nodes from the root to where the search stands."""

    literals: Array
    truth: Array
    not_false: Array
    counts: Array
    nodes: Array
    counters: Array

    @property
    def trail(self) -> Trail:
        return Trail(*self[:4])

    @property
    def splits(self) -> int:
        return int(self.counters[_SPLITS])

    @property
    def own_counters(self) -> Array:
        """Any further counters, which belong to the algorithm."""
        return self.counters[_OWN:]

    @property
    def first_refuted_level(self) -> int:
        """What the kernels' function of this name returns."""
        depth = int(self.counters[DEPTH])
        return depth - bool(depth > self.splits and self.nodes[depth - 1, _SECOND_BRANCH])

    @property
    def decisions(self) -> Array:
        return self.literals.take(self.nodes[: self.counters[DEPTH], _TRAIL_LENGTH])


class Tree(NamedTuple):
    """What a kernel needs to walk the tree."""

    cnf: Cnf
    occurrences: Occurrences
    trail: Trail
    path: Path
    flag: Array


Branching: TypeAlias = Callable[[Tree, Int, Any], Int]
"""An inlined function that is given a node's depth and its own tools, and returns the literal to try first.

It may instead return SATISFIED or REFUTED. It may extend the trail, if that does not lose the last model.
"""


class TreeSearch(CompleteSearch[Path]):
    state_type = Path

    @property
    @abc.abstractmethod
    def splits(self) -> int:
        """The depth of the units: enough to share out a hard formula, but not so that set-up rules."""

    @property
    def units(self) -> int:
        return 1 << self.splits

    @property
    def path_bytes(self) -> int:
        return 4 * self.problem.clauses + 26 * self.problem.variables

    def start(self, unit: int, stop: Stop) -> Path:
        nodes = np.zeros((self.problem.variables + 1, 3), np.uint32)
        return Path(*empty_trail(self.problem.cnf), nodes, np.array([0, unit, self.splits]))

    def start_after(self, finished: Path, unit: int, stop: Stop) -> Path | None:
        """Start a unit where its way parts from that of an earlier one, or return None if that cannot be.

        The unit then goes exactly as from `start`, but it is spared the nodes that the two ways share.
        """
        earlier = int(finished.counters[_UNIT])
        level = finished.splits - (earlier ^ unit).bit_length()
        if unit <= earlier or not 0 <= level < finished.counters[DEPTH]:
            return None
        path = Path(*(array.copy() for array in finished))
        path.counters[_UNIT] = unit
        return None if take_second_branch(self.tree(path, stop), level) else path

    def whole_tree(self, stop: Stop) -> Path:
        """Return the root, as the start of one unit that covers all the others."""
        path = self.start(0, stop)
        path.counters[_SPLITS] = 0
        return path

    def tree(self, state: Path, stop: Stop) -> Tree:
        return Tree(self.problem.cnf, self.problem.occurrences(stop), state.trail, state, stop.flag)

    def model(self, state: Path) -> Array:
        return state.truth[0::2].copy()

    def progress(self, state: Path) -> float:
        behind = state.nodes[self.splits : state.counters[DEPTH], _SECOND_BRANCH][:60]
        return float(np.ldexp(0.5, -np.flatnonzero(behind)).sum())


@inline
def branch_at(path: Path, depth: Int) -> Int:
    """Return 1 if the way to the unit takes the second branch at this depth, and otherwise 0."""
    unit, splits = path.counters[_UNIT], path.counters[_SPLITS]
    return unit >> (splits - 1 - depth) & 1 if depth < splits else 0


@inline
def first_refuted_level(path: Path) -> Int:
    """Return the level from which on every first choice since the last node has been taken back."""
    depth = path.counters[DEPTH]
    return depth - (depth > path.counters[_SPLITS] and path.nodes[depth - 1, _SECOND_BRANCH] != 0)


@inline
def explore(tree: Tree, branch: Branching, tools: Any, most: Int) -> tuple[Int, Int, Int]:
    """Make up to `most` nodes. Return the outcome, how many were made, and the units that a failure settles.

    A node above the subtrees counts only in the first unit below it, so the total is the tree's size.
    """
    counters, nodes = tree.path.counters, tree.path.nodes
    unit, splits, steps = counters[_UNIT], counters[_SPLITS], 0
    while steps < most:
        depth = counters[DEPTH]
        literal = branch(tree, depth, tools)
        if literal == SATISFIED:
            return FOUND, steps, 1
        steps += depth >= splits or unit % (1 << (splits - depth)) == 0
        if literal != REFUTED:
            second = branch_at(tree.path, depth)
            nodes[depth, _TRAIL_LENGTH], nodes[depth, _SECOND_BRANCH] = tree.trail.counts[ASSIGNED], second
            assign(tree.trail, literal ^ second)
            counters[DEPTH] += 1
        settled = recover(tree, literal == REFUTED)
        if settled:
            return FINISHED, steps, settled
    return RUNNING, steps, 1


@inline
def _reverse_choice(tree: Tree, level: Int) -> None:
    length = tree.path.nodes[level, _TRAIL_LENGTH]
    first_choice = tree.trail.literals[length]
    undo(tree.occurrences, tree.trail, length)
    tree.path.nodes[level, _SECOND_BRANCH] = 1
    assign(tree.trail, first_choice ^ 1)


@inline
def recover(tree: Tree, refuted: Int) -> Int:
    """Propagate, and leave each refuted node for the next. If none is left, return the units settled."""
    (cnf, occurrences, trail, path, flag), splits = tree, tree.path.counters[_SPLITS]
    depth = path.counters[DEPTH]
    while refuted or not propagate(cnf, occurrences, trail, flag):
        while depth > splits and path.nodes[depth - 1, _SECOND_BRANCH]:
            depth -= 1
        if depth <= splits:
            subtrees = 1 << (splits - depth)
            return subtrees - path.counters[_UNIT] % subtrees
        _reverse_choice(tree, depth - 1)
        refuted = False
    path.counters[DEPTH] = depth
    return 0


@kernel
def leave(tree: Tree) -> Int:
    """Leave a node that is refuted by other means. Return the units settled, or 0 if the unit goes on."""
    return recover(tree, True)


@kernel
def take_second_branch(tree: Tree, level: Int) -> Int:
    """Go back to a node above the subtrees. Return 0, unless propagation refutes its second branch."""
    _reverse_choice(tree, level)
    tree.path.counters[DEPTH] = level + 1
    return recover(tree, False)
