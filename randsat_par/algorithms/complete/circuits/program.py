"""Putting the operations in order, and giving their values places in memory.

Ten inputs run through their values across the lanes. The others are the *outer* inputs, and count like the
digits of a number. An operation's *level* is the innermost of those that it depends on, and it runs only when
that input changes. A *check* drops the lanes that break some clauses. Each check comes as early as it can,
because a block ends once no lane is left.
"""

import array
import collections
import functools
import itertools
import operator
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from randsat_par.algorithms.complete.circuits.inputs import LANE_INPUTS
from randsat_par.algorithms.complete.circuits.mapping import MAJORITY, XOR_3, Operation
from randsat_par.algorithms.complete.circuits.netlist import Netlist
from randsat_par.jit.compiler import Array

ADDER, CHECK = 9, 10
"""Two more kinds of instruction than `mapping` has. An adder writes both a majority and a parity."""
CODE, TARGET, FIRST, SECOND, THIRD, EXTRA = range(6)
"""An instruction's fields. The code is the kind times 8, plus a bit for each operand that is negated.

EXTRA is where an adder writes its parity, or a check's level.
"""
SLOT_WORDS = (1 << LANE_INPUTS) // 64
_MOST_INPUTS_TO_ORDER = 64
_AT_ONCE = 32
"""Loops that do little for each item yield after this many."""
_Instruction = tuple[int, int, tuple[int, ...], tuple[int, ...]]
"""A level, a kind, the nodes that it writes, and the signals that it reads."""


class Program(NamedTuple):
    instructions: Array
    """A row each. A slot is named by its first word. Slot 0 is false, and slot i + 1 is input `order[i]`."""
    levels: Array
    """Where the instructions of each level begin. Level 0 needs no outer input."""
    order: Array
    """The netlist's inputs: the outer ones from the outermost, and then those in the lanes."""
    slots: int
    """How many slots it needs. No instruction uses the last, which is for `machine_code`."""
    survivors: int
    """The slot that holds the lanes that have passed every check."""


class ProgramBuilder:
    """`rare` has the violations that no sample showed. They are checked last, as they drop few lanes."""

    def __init__(self, net: Netlist, operations: list[Operation], rare: set[int]) -> None:
        self._net, self._operations, self._rare = net, operations, rare
        self._outer = max(0, net.inputs - LANE_INPUTS)
        self._steps: dict[int, list[int]] = {0: [~0]}
        """Each level's work, in order: a node to compute, or the complement of a violation to check.

        The first check is of a violation that is never true. It sets every lane going.
        """
        self.written: list[tuple[int, ...]] = []
        """For the audit, the nodes whose values each instruction writes."""

    def run(self) -> Iterator[None]:
        """Make `program`, and yield now and then."""
        net, first = self._net, self._net.inputs + 1
        order = yield from self._order_inputs()
        levels, depths = [0] * len(net.nodes), [0] * len(net.nodes)
        for place, index in enumerate(order[: self._outer]):
            levels[index + 1] = place + 1
        for node in range(first, len(net.nodes)):
            for each in self._operations[node].operands:
                if levels[each >> 1] > levels[node]:
                    levels[node] = levels[each >> 1]
                if depths[each >> 1] >= depths[node]:
                    depths[node] = depths[each >> 1] + 1
            if not node % _AT_ONCE:
                yield
        checks: dict[tuple[bool, int, int], set[int]] = collections.defaultdict(set)
        for signal in net.violations.values():
            checks[signal in self._rare, levels[signal >> 1], depths[signal >> 1]].add(signal)
            yield
        done = [True] * first + [False] * (len(net.nodes) - first)
        for (rare, level, _), signals in sorted(checks.items()):
            least = self._outer * rare
            for signal in sorted(signals):
                yield from self._add_cone(signal >> 1, least, levels, done)
                self._steps.setdefault(max(least, level), []).append(~signal)
        self.program = yield from self._allocate(order)

    def _add_cone(self, root: int, least: int, levels: list[int], done: list[bool]) -> Iterator[None]:
        """Add the nodes that a root needs and that are not done, each after its operands.

        None gets a lower level than `least`.
        """
        stack = [root]
        while stack:
            for _ in range(_AT_ONCE):
                if not stack:
                    break
                if (node := stack.pop()) < 0:
                    self._steps.setdefault(max(least, levels[~node]), []).append(~node)
                elif not done[node]:
                    done[node] = True
                    stack += [~node, *[each >> 1 for each in self._operations[node].operands]]
            yield

    def _order_inputs(self) -> Generator[None, None, list[int]]:
        """From the innermost on, take the input that adds the fewest nodes to those that must run again."""
        net = self._net
        if not LANE_INPUTS < net.inputs <= _MOST_INPUTS_TO_ORDER:
            return list(range(net.inputs))
        supports = array.array("Q", [0, *(1 << index for index in range(net.inputs))])
        while nodes := net.nodes[len(supports) : len(supports) + 4 * _AT_ONCE]:
            for _, first, second in nodes:
                supports.append(supports[first >> 1] | supports[second >> 1])
            yield
        waiting, inner = np.array(supports, np.uint64), []
        left = list(range(net.inputs))
        for _ in range(self._outer):
            counts = []
            for index in left:
                counts.append(np.count_nonzero(waiting & np.uint64(1 << index)))
                yield from itertools.repeat(None, len(waiting) >> 14)  # A long array counts as many steps.
            inner.append(left.pop(counts.index(min(counts))))
            waiting = waiting[waiting & np.uint64(1 << inner[-1]) == 0]
        return inner[::-1] + left

    def _allocate(self, order: Sequence[int]) -> Generator[None, None, Program]:
        """Give each value a slot, which is used again after the value's last read.

        A value that an inner level reads keeps its slot for good, because that level runs many times.
        """
        instructions = yield from self._instructions()
        sizes, values = [0] * (self._outer + 1), len(self._operations) + len(instructions)
        own_levels, last_reads, slots = [-1] * values, [-1] * values, [0] * values
        for place, (level, _, targets, operands) in enumerate(instructions):
            sizes[level] += 1
            for each in targets:
                own_levels[each] = level
            for each in operands:
                last_reads[each >> 1] = place if own_levels[each >> 1] == level else -1
            if not place % _AT_ONCE:
                yield
        for place, index in enumerate(order, 1):
            slots[index + 1] = place * SLOT_WORDS
        free, size, rows = list[int](), len(order) + 1, array.array("I")
        for place, (level, kind, targets, operands) in enumerate(instructions):
            row = [8 * kind, 0, 0, 0, 0, level]
            for bit, each in enumerate(operands):
                row[CODE] += (each & 1) << bit
                row[FIRST + bit] = slots[each >> 1]
                if last_reads[each >> 1] == place:
                    last_reads[each >> 1] = -1
                    free.append(slots[each >> 1])
            for each in targets:
                slots[each], size = (free.pop(), size) if free else (size * SLOT_WORDS, size + 1)
            row[TARGET] = slots[targets[0]]
            if kind != CHECK:
                row[EXTRA] = slots[targets[-1]]
            rows.fromlist(row)
            self.written.append(targets)
            if not place % (_AT_ONCE // 4):
                yield
        table = np.array(rows, np.uint32).reshape(-1, EXTRA + 1)
        return Program(
            table, np.cumsum([0, *sizes]), np.array(order, np.int64), size + 1, int(table[-1, TARGET])
        )

    def _find_adders(self, nodes: list[int]) -> Generator[None, None, dict[int, tuple[int, int]]]:
        """Pair a majority with the parity of the same three nodes. Return the pair under each of the two."""
        halves: dict[tuple[int, ...], int] = {}
        adders = {}
        for place, node in enumerate(nodes):
            if node >= 0 and (kind := self._operations[node].kind) in (MAJORITY, XOR_3):
                sources = sorted([each >> 1 for each in self._operations[node].operands])
                is_first = halves.setdefault((kind, *sources), node) == node
                if is_first and (other := halves.get((MAJORITY + XOR_3 - kind, *sources))):
                    adders[node] = adders[other] = (node, other) if kind == MAJORITY else (other, node)
            if not place % _AT_ONCE:
                yield
        return adders

    def _instructions(self) -> Generator[None, None, list[_Instruction]]:
        """Turn the steps into instructions.

        Each check reads the lanes that the check before it left. Its result is numbered like one more node.
        """
        operations, instructions = self._operations, list[_Instruction]()
        negated, survivors, written = [0] * len(operations), 1, set[int]()
        for level, nodes in sorted(self._steps.items()):
            adders = yield from self._find_adders(nodes)
            for node in nodes:
                if node < 0:
                    target = len(operations) + len(instructions)
                    instructions.append(
                        (level, CHECK, (target,), (survivors, ~node ^ negated[~node >> 1] ^ 1))
                    )
                    survivors = 2 * target
                elif node not in written:
                    targets: tuple[int, ...] = adders.get(node, (node,))
                    kind, operands, negated[targets[0]], _ = operations[targets[0]]
                    if len(targets) == 2:  # The parity reads the operands with the majority's signs.
                        parity = operations[targets[1]]
                        signs = functools.reduce(operator.xor, (*operands, *parity.operands)) & 1
                        kind, negated[targets[1]] = ADDER, parity.negated ^ signs
                        written.update(targets)
                    instructions.append(
                        (level, kind, targets, tuple([each ^ negated[each >> 1] for each in operands]))
                    )
                if not len(instructions) % _AT_ONCE:
                    yield
        return instructions
