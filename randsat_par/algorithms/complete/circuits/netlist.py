"""Gates as a graph of ands and exclusive-ors, in which nothing is computed twice.

A *signal* is twice a node's number, plus 1 if it is negated. Node 0 is false, and the inputs come next.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

FALSE, TRUE = 0, 1
AND, XOR = range(2)
_WIDEST_TABLE = 8
"""A gate of more variables is built clause by clause, and not from its truth table."""
_AT_ONCE = 64
"""Loops that do little for each item yield after this many."""


class Gate(NamedTuple):
    variable: int
    one_way: int | None
    """The literal that is false unless it is forced, or None for a two-way gate."""
    clauses: Sequence[int]


class Netlist:
    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.nodes: list[tuple[int, int, int]] = [(AND, FALSE, FALSE)] * (1 + inputs)
        """For each node, its operation and the two signals that it reads."""
        self._signals: dict[tuple[int, int, int], int] = {}
        self.of_variable: dict[int, int] = {}
        self.violations: dict[tuple[int, ...], int] = {}
        """For each group of clauses that the gates may leave false, the signal that one of them is false."""

    def _node(self, operation: int, low: int, high: int) -> int:
        key = operation, low, high
        if (signal := self._signals.get(key)) is None:
            signal = self._signals[key] = 2 * len(self.nodes)
            self.nodes.append(key)
        return signal

    def both(self, first: int, second: int) -> int:
        low, high = (first, second) if first < second else (second, first)
        if low == FALSE or low == high ^ 1:
            return FALSE
        return high if low in (TRUE, high) else self._node(AND, low, high)

    def differ(self, first: int, second: int) -> int:
        low, high = (first & ~1, second & ~1) if first < second else (second & ~1, first & ~1)
        return (FALSE if low == high else self._node(XOR, low, high) if low else high) ^ (first ^ second) & 1

    def all_of(self, signals: Iterable[int]) -> int:
        return functools.reduce(self.both, sorted(signals), TRUE)

    def add_gates(
        self, clauses: Sequence[Sequence[int]], inputs: Sequence[int], gates: Sequence[Gate]
    ) -> Iterator[None]:
        """Build the gates, and then the `violations` of the other clauses. Yield after each."""
        self.of_variable = dict(zip(inputs, range(2, 2 * len(inputs) + 2, 2), strict=True))
        true_by_construction: set[int] = set()
        for gate in gates:
            true_by_construction.update(self._add_gate(gate, [clauses[number] for number in gate.clauses]))
            yield
        groups: dict[frozenset[int], list[int]] = {}
        for number, clause in enumerate(clauses):
            if number not in true_by_construction:
                groups.setdefault(frozenset([each >> 1 for each in clause]), []).append(number)
            if not number % _AT_ONCE:
                yield
        for names, numbers in groups.items():
            self.violations[tuple(numbers)] = self._any_false(
                [clauses[each] for each in numbers], sorted(names)
            )
            yield

    def _any_false(self, clauses: list[Sequence[int]], names: list[int], but: int = -1) -> int:
        """Return the signal that some clause is false, ignoring the literal `but`.

        `names` are the variables of the other literals.
        """
        if len(clauses) > 1 and len(names) <= _WIDEST_TABLE:
            return self._function(
                _false_rows(clauses, names, but), [self.of_variable[each] for each in names]
            )
        return self.all_of([self._all_false(clause, but) ^ 1 for clause in clauses]) ^ 1

    def _all_false(self, literals: Iterable[int], but: int = -1) -> int:
        return self.all_of([self.of_variable[each >> 1] ^ each & 1 ^ 1 for each in literals if each != but])

    def _add_gate(self, gate: Gate, clauses: list[Sequence[int]]) -> Sequence[int]:
        """Make one literal true exactly where a clause forces it. Return the clauses that then hold."""
        literal, positive = gate.one_way, 2 * gate.variable
        if literal is None:
            signs = [positive not in clause for clause in clauses]
            literal = positive + min(set(signs), key=signs.count)  # The one with fewer clauses.
        forcing = [clause for clause in clauses if literal in clause]
        against = [clause for clause in clauses if literal ^ 1 in clause]
        names = sorted({each >> 1 for each in set[int]().union(*clauses)} - {gate.variable})
        if len(forcing) > 1 and len(names) <= _WIDEST_TABLE:
            forced = _false_rows(forcing, names, literal)
            signal = self._function(forced, [self.of_variable[each] for each in names])
            may_clash = forced & _false_rows(against, names, literal ^ 1) != 0
        else:
            signal = self._any_false(forcing, names, literal)
            denials = [{each ^ 1 for each in clause if each != literal} for clause in forcing]
            may_clash = any(each.isdisjoint(other) for other in against for each in denials)
        self.of_variable[gate.variable] = signal ^ literal & 1
        if not may_clash:
            return gate.clauses
        return [number for number, clause in zip(gate.clauses, clauses, strict=True) if literal in clause]

    def _function(self, table: int, signals: list[int]) -> int:
        """Build a truth table, by splitting it on one variable after another."""
        if (split := _best_split(table, len(signals))) is None:
            return table & 1
        column, low, high, by_difference = split
        switch, first = signals[column], self._function(low, signals)
        if by_difference:
            return self.differ(first, self.both(switch, self._function(low ^ high, signals)))
        second = self._function(high, signals)
        if TRUE in (first, second):
            return self.both(switch ^ (second == TRUE), (first if second == TRUE else second) ^ 1) ^ 1
        return self.both(self.both(switch ^ 1, first) ^ 1, self.both(switch, second) ^ 1) ^ 1

    def evaluate(self, values: list[int]) -> Iterator[None]:
        """Given the values of node 0 and the inputs, append those of the other nodes. Each bit is a lane."""
        while nodes := self.nodes[len(values) : len(values) + _AT_ONCE]:
            for operation, first, second in nodes:
                left, right = values[first >> 1] ^ -(first & 1), values[second >> 1] ^ -(second & 1)
                values.append(left ^ right if operation == XOR else left & right)
            yield


def value_of(signal: int, values: Sequence[int]) -> int:
    return values[signal >> 1] ^ -(signal & 1)


@functools.cache
def columns(width: int) -> list[int]:
    """Return the truth table of each variable."""
    every = (1 << (1 << width)) - 1
    return [every // ((1 << (1 << column)) + 1) << (1 << column) for column in range(width)]


def _false_rows(clauses: list[Sequence[int]], names: list[int], but: int) -> int:
    """Return the rows of a truth table in which some clause is false, leaving out one literal."""
    every, table = (1 << (1 << len(names))) - 1, 0
    false = {but: every}
    for name, column in zip(names, columns(len(names)), strict=True):
        false[2 * name], false[2 * name + 1] = every ^ column, column
    for clause in clauses:
        rows = every
        for each in clause:
            rows &= false[each]
        table |= rows
    return table


def _halves(table: int, width: int, column: int) -> tuple[int, int]:
    """Return the table with a variable false, and with it true."""
    high = table & columns(width)[column]
    low = table ^ high
    return low | low << (1 << column), high | high >> (1 << column)


@functools.lru_cache(1 << 12)
def _support(table: int, width: int) -> int:
    return sum(len(set(_halves(table, width, column))) - 1 for column in range(width))


@functools.lru_cache(1 << 12)
def _best_split(table: int, width: int) -> tuple[int, int, int, bool] | None:
    """Choose the variable to split a truth table on. Return None if the table is constant.

    Otherwise return the variable's column, the table's two halves, and whether to build the low half and
    the halves' difference (Davio's expansion) in place of both halves (Shannon's).
    """
    splits = []
    for column in range(width):
        low, high = _halves(table, width, column)
        for by_difference in (False, True) if low != high else ():
            size = _support(low, width) + _support(low ^ high if by_difference else high, width)
            splits.append((size, column, low, high, by_difference))
    return min(splits)[1:] if splits else None
