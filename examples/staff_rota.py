"""Plan two weeks of shifts, and see why one nurse fewer will not do. Run: python examples/staff_rota.py"""

import itertools

from randsat_par import Formula, solve_parallel

DAYS, MOST_SHIFTS = range(14), 10
NEEDED = {"early": 3, "late": 2, "night": 2}


def works(nurse: int, day: int, shift: str) -> int:
    return (nurse * len(DAYS) + day) * len(NEEDED) + list(NEEDED).index(shift) + 1


def rota(nurses: range) -> Formula:
    staffed = [
        ([works(nurse, day, shift) for nurse in nurses], NEEDED[shift]) for day in DAYS for shift in NEEDED
    ]
    one_a_day = [([works(nurse, day, shift) for shift in NEEDED], 1) for nurse in nurses for day in DAYS]
    fair = [([works(nurse, day, shift) for day in DAYS for shift in NEEDED], MOST_SHIFTS) for nurse in nurses]
    rested = [
        [-works(nurse, day, "night"), -works(nurse, next_day, "early")]
        for nurse in nurses
        for day, next_day in itertools.pairwise(DAYS)
    ]
    return Formula(rested, exactly=staffed, at_most=one_a_day + fair)


def main() -> None:
    model = solve_parallel(rota(range(10))).model
    assert model is not None
    for nurse in range(10):
        plan = [
            next((shift[0] for shift in NEEDED if works(nurse, day, shift) in model), "-") for day in DAYS
        ]
        assert plan.count("-") >= len(DAYS) - MOST_SHIFTS
        print(f"nurse {nurse}:", *plan)

    short = solve_parallel(rota(range(9)))
    assert short.status == "UNSAT"
    print("Nine are too few:", short.reason)


if __name__ == "__main__":
    main()
