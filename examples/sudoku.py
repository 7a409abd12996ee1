"""Solve a sudoku with "exactly one", and show that it has one solution. Run: python examples/sudoku.py"""

import itertools

from randsat_par import Formula, iter_models

# Arto Inkala's puzzle of 2012.
PUZZLE = [
    "8........",
    "..36.....",
    ".7..9.2..",
    ".5...7...",
    "....457..",
    "...1...3.",
    "..1....68",
    "..85...1.",
    ".9....4..",
]
NINE = range(9)


def has(row: int, column: int, digit: int) -> int:
    return 81 * row + 9 * column + digit + 1


def main() -> None:
    cells, groups = list(itertools.product(NINE, NINE)), []
    for one, other in cells:
        groups.append([has(one, other, digit) for digit in NINE])
        groups.append([has(one, column, other) for column in NINE])
        groups.append([has(row, one, other) for row in NINE])
        groups.append([has(one // 3 * 3 + cell // 3, one % 3 * 3 + cell % 3, other) for cell in NINE])
    clues = [
        [has(row, column, int(PUZZLE[row][column]) - 1)]
        for row, column in cells
        if PUZZLE[row][column] != "."
    ]

    (model,) = iter_models(Formula(clues, exactly=[(group, 1) for group in groups]))
    digits = [(literal - 1) % 9 + 1 for literal in model if literal > 0]
    for row in NINE:
        assert sorted(digits[9 * row : 9 * row + 9]) == sorted(digits[row::9]) == list(range(1, 10))
        print(*digits[9 * row : 9 * row + 9])


if __name__ == "__main__":
    main()
