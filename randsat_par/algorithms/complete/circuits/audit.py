"""The checks of the gates and of the netlist. They are plain Python, and share no code with what they check.

If the gates pass, any model can be changed, one gate after another, into the model that the gates compute
from its inputs. So if no value of the inputs gives a model, the formula has none.
"""

import collections
import functools
import itertools
import operator
from collections.abc import Iterator, Sequence

Clause = Sequence[int]
"""Literal 2v is variable v, and 2v + 1 its negation."""
_NARROW, _WIDEST = 8, 16
"""The variables of a truth table that costs no more than a smaller one, and of the largest."""
_AT_ONCE = 64
"""Loops that do little for each item yield after this many."""


class Unsound(RuntimeError):
    def __init__(self, finding: str) -> None:
        super().__init__(f"the recovered circuit is wrong ({finding}): this is a bug")


def audit_gates(
    clauses: Sequence[Clause],
    variables: int,
    gates: Sequence[tuple[int, int | None, Sequence[int]]],
    inputs: Sequence[int],
) -> Iterator[None]:
    """Check that each gate's clauses decide its variable from earlier ones. Yield after each gate.

    A gate is its variable, its literal if it is one-way, and the numbers of its clauses.
    """
    uses, known = collections.Counter[int](), set(inputs)
    has_one_way = any(one_way is not None for _, one_way, _ in gates)
    for first in range(0, len(clauses) if has_one_way else 0, _AT_ONCE):
        uses.update(itertools.chain.from_iterable(clauses[first : first + _AT_ONCE]))
        yield
    for variable, one_way, numbers in gates:
        own = [clauses[number] for number in set(numbers)]
        names = {literal >> 1 for literal in set[int]().union(*own)} - {variable}
        if variable in known or not known.issuperset(names):
            raise Unsound(f"the gate of variable {variable} is out of order")
        if one_way is None and _satisfiable(own, names, variable):
            raise Unsound(f"its clauses do not force variable {variable}")
        if one_way is not None and (one_way >> 1, sum(one_way in each for each in own)) != (
            variable,
            uses[one_way],
        ):
            raise Unsound(f"variable {variable} has a clause outside its one-way gate")
        known.add(variable)
        yield
    if len(known) != variables or not known.issuperset(range(variables)):
        raise Unsound("a variable is neither an input nor a gate")


@functools.cache
def _columns(width: int) -> list[int]:
    return [sum(1 << row for row in range(1 << width) if row >> column & 1) for column in range(width)]


def _satisfiable(clauses: Sequence[Clause], names: set[int], without: int) -> bool:
    """Say whether the variables `names` can satisfy the clauses, with no help from the variable `without`.

    A truth table decides. If that would be too large even without the variables that are fixed, say yes.
    """
    if len(names) > _NARROW:
        clauses = [[literal for literal in clause if literal >> 1 != without] for clause in clauses]
        true = {clause[0] for clause in clauses if len(clause) == 1}
        if any(literal ^ 1 in true for literal in true):
            return False
        clauses = [
            [each for each in clause if each ^ 1 not in true] for clause in clauses if true.isdisjoint(clause)
        ]
        names = {literal >> 1 for clause in clauses for literal in clause}
    if len(names) > _WIDEST:
        return True
    rows, where_true = (1 << (1 << len(names))) - 1, {2 * without: 0, 2 * without + 1: 0}
    for name, column in zip(names, _columns(len(names)), strict=True):
        where_true[2 * name], where_true[2 * name + 1] = column, ~column
    for clause in clauses:
        satisfied = 0
        for literal in clause:
            satisfied |= where_true[literal]
        rows &= satisfied
    return rows != 0


def audit_sample(
    clauses: Sequence[Clause],
    gates: Sequence[tuple[int, int | None, Sequence[int]]],
    values: Sequence[int],
    violations: dict[tuple[int, ...], int],
    lanes: int,
) -> Iterator[None]:
    """Compare what the netlist computed for a sample of inputs with the clauses.

    Each bit that is set in `lanes` stands for one value of the inputs. `values` has such bits for each
    variable. `violations` has, for groups of clauses, the bits in which the netlist found one of them false.
    """
    false: list[int] = []
    for first in range(0, len(values), _AT_ONCE):
        false += [
            where for value in values[first : first + _AT_ONCE] for where in (lanes & ~value, lanes & value)
        ]
        yield

    def all_false(clause: Clause, but: int = -1) -> int:
        where = lanes
        for literal in clause:
            if literal != but:
                where &= false[literal]
        return where

    broken, checked = dict[int, int](), set[int]()
    for first in range(0, len(clauses), _AT_ONCE):
        numbered = enumerate(clauses[first : first + _AT_ONCE], first)
        broken |= {number: where for number, clause in numbered if (where := all_false(clause))}
        yield
    for group, where in violations.items():
        if functools.reduce(operator.or_, [broken.get(number, 0) for number in group]) != where:
            raise Unsound(f"clause {group[0]} is checked in the wrong way")
        checked.update(group)
        yield
    if not checked.issuperset(broken):
        raise Unsound("a clause that can be false is not checked")
    for variable, one_way, numbers in gates:
        if one_way is not None or any(map(broken.get, numbers)):
            forced = dict.fromkeys((2 * variable, 2 * variable + 1), 0)
            for literal, clause in itertools.product(forced, map(clauses.__getitem__, numbers)):
                forced[literal] |= all_false(clause, literal) if literal in clause else 0
            needless = one_way is not None and false[one_way ^ 1] & ~forced[one_way]
            if needless or any(false[each] & forced[each] & ~forced[each ^ 1] for each in forced):
                raise Unsound(f"variable {variable} is computed in the wrong way")
        yield
