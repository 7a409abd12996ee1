"""Circuits as clauses, for the tests and the benchmark."""

import functools
import itertools
import random

from randsat_par import Formula


class Builder:
    def __init__(self, inputs):
        self.inputs, self.clauses = list(range(1, inputs + 1)), []
        self._fresh = itertools.count(inputs + 1)

    def table(self, function, *operands):
        """A clause for each row."""
        output = next(self._fresh)
        for row in itertools.product((0, 1), repeat=len(operands)):
            denial = [-each if value else each for each, value in zip(operands, row, strict=True)]
            self.clauses.append([*denial, output if function(*row) else -output])
        return output

    def all_of(self, *operands):
        output = next(self._fresh)
        self.clauses += [[output, *(-each for each in operands)], *([-output, each] for each in operands)]
        return output

    def differ(self, first, second):
        return self.table(int.__xor__, first, second)

    def choice(self, switch, first, second):
        output = next(self._fresh)
        for condition, source in (switch, first), (-switch, second):
            self.clauses += [[-condition, -source, output], [-condition, source, -output]]
        return output

    def majority(self, *operands):
        output = next(self._fresh)
        for first, second in itertools.combinations(operands, 2):
            self.clauses += [[-first, -second, output], [first, second, -output]]
        return output

    def product(self, left, right, *, tree):
        """Add up each column as a tree does, oldest bits first, or else as a chain."""
        columns, end = [[] for _ in range(len(left) + len(right) + 1)], 0 if tree else -1
        for (low, first), (high, second) in itertools.product(enumerate(left), enumerate(right)):
            columns[low + high].append(self.all_of(first, second))
        for column, carries in itertools.pairwise(columns):
            while len(column) > 1:
                first, second = column.pop(end), column.pop(end)
                total, carry = self.differ(first, second), self.all_of(first, second)
                if column:
                    third = column.pop(end)
                    total, carry = self.differ(total, third), -self.all_of(-carry, -self.all_of(total, third))
                column.append(total)
                carries.append(carry)
        return [column[0] for column in columns[:-1] if column]


def miter(bits):
    """Two different multipliers disagree: unsatisfiable."""
    circuit = Builder(2 * bits)
    left, right = circuit.inputs[:bits], circuit.inputs[bits:]
    products = circuit.product(left, right, tree=True), circuit.product(right, left, tree=False)
    differences = list(map(circuit.differ, *products))
    return Formula([*circuit.clauses, differences])


def random_circuit(chance, inputs, gates):
    circuit = Builder(inputs)
    wires = list(circuit.inputs)
    for _ in range(gates):
        operands = [
            chance.choice((1, -1)) * chance.choice(wires[-chance.choice((6, 999)) :]) for _ in range(4)
        ]
        rows = chance.getrandbits(16)
        table = functools.partial(
            circuit.table, lambda *row, rows=rows: rows >> int("".join(map(str, row)), 2) & 1
        )
        kinds = (
            (circuit.all_of, 2),
            (circuit.all_of, 4),
            (circuit.differ, 2),
            (circuit.choice, 3),
            (circuit.majority, 3),
            (table, 4),
        )
        make, count = chance.choice(kinds)
        wires.append(make(*operands[:count]))
    return circuit, wires


def shuffled(formula, seed):
    """Change the numbers and signs of the variables, and the order of clauses and literals."""
    chance, count = random.Random(seed), formula.num_variables
    names = [0, *(chance.choice((1, -1)) * each for each in chance.sample(range(1, count + 1), count))]
    clauses = [[names[each] if each > 0 else -names[-each] for each in clause] for clause in formula]
    return Formula(chance.sample([chance.sample(each, len(each)) for each in clauses], len(clauses)), count)
