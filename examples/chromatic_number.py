"""Find how few colours a graph needs, by asking one `Solver` again and again."""

import itertools

from randsat_par import Solver

SIDE, MOST_COLOURS = 6, 10
SQUARES = list(itertools.product(range(SIDE), repeat=2))
"""Of a chess board. Two are joined if a queen on one attacks the other."""
EDGES = [
    (one, other)
    for (one, (row, column)), (other, (across, down)) in itertools.combinations(enumerate(SQUARES), 2)
    if row == across or column == down or abs(row - across) == abs(column - down)
]


def allowed(colour: int) -> int:
    return 1 + colour


def has(square: int, colour: int) -> int:
    return 1 + (1 + square) * MOST_COLOURS + colour


def main() -> None:
    colours, squares = range(MOST_COLOURS), range(len(SQUARES))
    best: list[int] = []
    with Solver(seed=1) as solver:
        for square in squares:
            solver.add_clause([has(square, colour) for colour in colours])
        for colour in colours:
            solver.append_formula([-has(one, colour), -has(other, colour)] for one, other in EDGES)
            solver.append_formula([-has(square, colour), allowed(colour)] for square in squares)
        for square in range(SIDE):  # The first row's colours all differ, so they may as well be in order.
            solver.add_clause([has(square, square)])

        limit = MOST_COLOURS
        while solver.solve(assumptions=[-allowed(colour) for colour in colours[limit:]], timeout=600):
            true = set(solver.get_model() or ())
            best = [next(colour for colour in colours if has(square, colour) in true) for square in squares]
            limit = max(best)
            print(f"{limit + 1} colours are enough")

    assert all(best[one] != best[other] for one, other in EDGES)
    print(f"{limit} are not, so the chromatic number is {limit + 1}:")
    for row in range(SIDE):
        print(*best[row * SIDE : (row + 1) * SIDE])


if __name__ == "__main__":
    main()
