"""Solves a DIMACS file with pycryptosat or CP-SAT, and answers as a competition solver does.

It imports nothing of the product, so the Python that runs it may be another. OR-Tools clashes with highspy.
"""

import sys
from pathlib import Path


def cryptominisat(clauses: list[list[int]], variables: int) -> list[bool] | None:
    from pycryptosat import Solver

    solver = Solver()
    solver.add_clauses(clauses)
    satisfiable, values = solver.solve()
    return list(values[1:]) if satisfiable else None


def cp_sat(clauses: list[list[int]], variables: int) -> list[bool] | None:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    own = [model.new_bool_var("") for _ in range(variables)]
    literals = [None, *own, *(~each for each in reversed(own))]
    for clause in clauses:
        model.add_bool_or([literals[each] for each in clause])
    solver.parameters.num_workers = 8
    if (status := solver.solve(model)) not in (cp_model.INFEASIBLE, cp_model.OPTIMAL):
        sys.exit(0)
    return None if status == cp_model.INFEASIBLE else [solver.boolean_value(each) for each in own]


def main() -> None:
    header, *lines = Path(sys.argv[2]).read_text().splitlines()  # As `write_dimacs` writes it.
    clauses = [list(map(int, line.split()[:-1])) for line in lines]
    values = {"pycryptosat": cryptominisat, "ortools": cp_sat}[sys.argv[1]](clauses, int(header.split()[2]))
    if values is None:
        print("s UNSATISFIABLE")
    else:
        print("s SATISFIABLE\nv", *(number if each else -number for number, each in enumerate(values, 1)), 0)
    sys.exit(20 if values is None else 10)


if __name__ == "__main__":
    main()
