"""The families that the policy is scored on: a sample of the corpus, shuffled copies, and generated ones."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from benchmark.refutable import colouring, prime_product, van_der_waerden
from circuits import Builder, miter, shuffled
from naive import ordering, pigeonhole
from structured import tseitin, xor_clauses
from tune.formulas import KINDS

from randsat_par import Formula, read_dimacs
from randsat_par.formula.generate import random_formula

_FILES_EACH, _SHUFFLED_EACH = 5, 1
_LEFT_OUT = "competition features knf matrix mphf ptn steiner vdw-green xor uf20 uf50 uf75 uf150 uf200"
"""Their files have native constraints, take too long to record, or only repeat another family."""
HELD_OUT = frozenset(
    [
        *("aim", "applications 1", "applications 2", "dubois", "logistics", "parity", "pret"),
        *("sat09-k7", "7-SAT near the threshold", "queens", "cliques", "factors", "Ramsey", "Langford"),
    ]
)
"""These families play no part in the fit."""
_MIXED = "applications"
"""Each file of this folder is of a kind of its own, so all are taken, and dealt into a few families."""
_FAMILIES_OF_MIXED = 4


def _random(k: int, ratio: float, fewest: int, step: int) -> Callable[[int], Formula]:
    return lambda number: random_formula(size := fewest + step * number, round(ratio * size), k, 100 + number)


def _at_most_one(groups: Iterable[Sequence[int]]) -> list[list[int]]:
    return [[-one, -other] for each in groups for one, other in itertools.combinations(each, 2)]


def _latin_square(size: int, seed: int) -> Formula:
    """Fill the gaps of a Latin square, which are 42% of its cells."""
    chance, cube = np.random.default_rng(seed), np.arange(1, size**3 + 1).reshape(size, size, size)
    lines = [line for axis in range(3) for line in np.moveaxis(cube, axis, 2).reshape(-1, size).tolist()]
    rows, columns = np.nonzero(chance.random((size, size)) > 0.42)
    given = cube[rows, columns, (chance.permutation(size)[rows] + chance.permutation(size)[columns]) % size]
    return Formula(lines + _at_most_one(lines) + given[:, None].tolist())


def _queens(size: int) -> Formula:
    board = np.arange(1, size**2 + 1).reshape(size, size)
    diagonals = [
        each.diagonal(shift).tolist() for each in (board, board[::-1]) for shift in range(-size, size)
    ]
    return Formula(board.tolist() + _at_most_one(board.tolist() + board.T.tolist() + diagonals))


def _clique(vertices: int, size: int, seed: int) -> Formula:
    """A random graph with half of all edges has a clique of this size. Place i of it holds one vertex."""
    chance, places = np.random.default_rng(seed), np.arange(1, size * vertices + 1).reshape(size, -1).tolist()
    joined = np.triu(chance.random((vertices, vertices)) < 0.5, 1)
    apart = np.argwhere(~joined).tolist()  # This also keeps the clique's vertices in rising order.
    pairs = itertools.combinations(places, 2)
    return Formula(
        places + [[-one[first], -other[second]] for one, other in pairs for first, second in apart]
    )


def _factors(bits: int, seed: int) -> Formula:
    """Two numbers of so many bits have a given product."""
    circuit, (one, other) = (
        Builder(2 * bits),
        np.random.default_rng(seed).integers(1 << bits - 1, 1 << bits, 2) | 1,
    )
    product = circuit.product(circuit.inputs[:bits], circuit.inputs[bits:], tree=False)
    wanted = ([bit if int(one * other) >> place & 1 else -bit] for place, bit in enumerate(product))
    return Formula([*circuit.clauses, *wanted])


def _ramsey(vertices: int) -> Formula:
    """Colour the edges of a complete graph in two colours, so that no four vertices have only one."""
    edges = {pair: number for number, pair in enumerate(itertools.combinations(range(vertices), 2), 1)}
    fours = itertools.combinations(range(vertices), 4)
    return Formula(
        [sign * edges[pair] for pair in itertools.combinations(four, 2)] for four in fours for sign in (1, -1)
    )


def _langford(pairs: int) -> Formula:
    """Line up two of each number from 1 on, so that k others stand between the two that are k."""
    uses = collections.defaultdict(list)
    placements = ((k, first) for k in range(1, pairs + 1) for first in range(2 * pairs - k - 1))
    for variable, (k, first) in enumerate(placements, 1):
        for taken in -k, first, first + k + 1:
            uses[taken].append(variable)
    return Formula([*uses.values(), *_at_most_one(uses.values())])


_GENERATED: dict[str, Callable[[int], Formula]] = {
    "3-SAT near the threshold": _random(3, 4.2, 1000, 500),
    "4-SAT near the threshold": _random(4, 9.7, 250, 150),
    "5-SAT near the threshold": _random(5, 20.3, 160, 40),
    "6-SAT near the threshold": _random(6, 41.0, 90, 15),
    "7-SAT near the threshold": _random(7, 82.0, 75, 10),
    "large easy 3-SAT": _random(3, 4.0, 5000, 5000),
    "large easy 5-SAT": _random(5, 17.5, 500, 1000),
    "unsatisfiable 4-SAT": _random(4, 11.0, 70, 8),
    "blocks": KINDS["blocks"],
    "small world": KINDS["small world"],
    "hidden colouring": lambda number: KINDS["colouring"](60 + 4 * number),
    "too few colours": lambda number: colouring(60 + 5 * number, 430 + 36 * number, 5, number),
    "miters": lambda number: miter(5 + number),
    "primes": lambda number: prime_product(10 + number, number),
    "pigeons": lambda number: pigeonhole(8 + 3 * number),
    "tseitin": lambda number: Formula(each for xor in tseitin(30 + 10 * number) for each in xor_clauses(xor)),
    "orderings": lambda number: ordering(12 + 4 * number),
    "Latin squares": lambda number: _latin_square(20 + 3 * number, number),
    "queens": lambda number: _queens(20 + 10 * number),
    "cliques": lambda number: _clique(40 + 10 * number, 8 + number // 2, number),
    "factors": lambda number: _factors(11 + number, number),
    "Ramsey": lambda number: _ramsey(13 + number),
    "Langford": lambda number: _langford((6, 9, 15, 23, 31)[number]),
    "van der Waerden": lambda number: van_der_waerden(3, 8 + number // 2, (57, 58, 76, 77, 96)[number]),
}


def named_formulas(corpus: Path) -> Iterator[tuple[str, str, Callable[[], Formula]]]:
    """Yield each formula's family and name, and a function that makes it."""
    for folder in sorted(each for each in corpus.iterdir() if each.name not in _LEFT_OUT.split()):
        files = sorted(folder.glob("*.cnf*"))
        if folder.name == _MIXED:
            for place, file in enumerate(files):
                yield f"{_MIXED} {place % _FAMILIES_OF_MIXED}", file.name, _reader(file)
        elif files:
            chosen = files[:: -(-len(files) // _FILES_EACH)]
            yield from _with_copies(folder.name, {file.name: _reader(file) for file in chosen})
    for family, make in _GENERATED.items():
        yield from _with_copies(family, {str(each): _maker(make, each) for each in range(_FILES_EACH)})


def _reader(file: Path) -> Callable[[], Formula]:
    return lambda: read_dimacs(file)


def _maker(make: Callable[[int], Formula], number: int) -> Callable[[], Formula]:
    return lambda: make(number)


def _shuffler(make: Callable[[], Formula]) -> Callable[[], Formula]:
    return lambda: shuffled(make(), 1)


def _with_copies(
    family: str, makers: dict[str, Callable[[], Formula]]
) -> Iterator[tuple[str, str, Callable[[], Formula]]]:
    yield from ((family, name, make) for name, make in makers.items())
    for name in list(makers)[len(makers) // 2 :][:_SHUFFLED_EACH]:
        yield family, f"{name}, shuffled", _shuffler(makers[name])
