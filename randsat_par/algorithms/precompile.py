"""A call of every kernel with every signature that it can have, for `randsat compile`."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from randsat_par.algorithms.base import AnyAlgorithm, Settings
from randsat_par.algorithms.complete.circuits.inputs import InputSearch
from randsat_par.algorithms.complete.circuits.machine_code import Native
from randsat_par.algorithms.complete.circuits.program import Program
from randsat_par.algorithms.complete.circuits.simulation import allocate_slots, simulate
from randsat_par.algorithms.complete.lookahead import Lookahead
from randsat_par.algorithms.complete.proving import lemmas_so_far
from randsat_par.algorithms.complete.tree import leave, take_second_branch
from randsat_par.algorithms.deduction.cardinalities import probed_sets
from randsat_par.algorithms.dry_runs import SIMPLIFYING, first_steps, toy_formula
from randsat_par.algorithms.maxsat.sweep import WeightedSweep
from randsat_par.algorithms.registry import NAMES, WEIGHTED_NAMES, algorithm_class
from randsat_par.algorithms.sampling.space import NO_WITNESS, Openings, Space, failed_literals
from randsat_par.algorithms.walks.lanes.first_try import try_briefly
from randsat_par.algorithms.walks.lanes.stress import doubled_clauses
from randsat_par.algorithms.walks.rows.gains import allocate_state
from randsat_par.algorithms.walks.rows.parts import allocate_parts
from randsat_par.algorithms.walks.rows.steps import begin, take_steps
from randsat_par.algorithms.walks.rows.styles import STYLES
from randsat_par.algorithms.walks.rows.table import build_table
from randsat_par.formula.constraints import make_rows
from randsat_par.formula.implications import find_components
from randsat_par.formula.io.scanner import Scanner
from randsat_par.formula.problem import Problem, WeightedProblem
from randsat_par.formula.simplify.blocked import drop_blocked, mend_blocked
from randsat_par.formula.simplify.fixing import fix_variables
from randsat_par.formula.simplify.reduction import Reduction
from randsat_par.formula.simplify.substitute import identity
from randsat_par.jit.lanes import allocate_rows
from randsat_par.runtime.stop import Stop


def everything() -> Iterator[Callable[[], object]]:
    """Yield functions that between them call each kernel with each signature that it can have."""

    yield lambda: Scanner().scan(b"1 0", 0)
    yield from (
        functools.partial(try_briefly, toy_formula(4, [3, length]), 0, 1, 1, Stop()) for length in (3, 4)
    )
    yield from SIMPLIFYING
    yield lambda: fix_variables(Problem(toy_formula(3, [2])), 8, Stop())
    yield lambda: drop_blocked(Problem(toy_formula(3, [2])), Stop())
    yield lambda: mend_blocked(toy_formula(3, [2]).literals, np.zeros(3, np.uint8))
    yield lambda: find_components(toy_formula(3, [2]), Stop())
    yield lambda: doubled_clauses(toy_formula(3, [3]), allocate_rows(6), np.zeros(2, np.int32), 1, 1, Stop())
    yield lambda: InputSearch(Problem(toy_formula(3, [3])), Stop())
    program = Program(np.zeros((1, 6), np.uint32), np.zeros(2, np.int64), np.zeros(0, np.int64), 2, 0)
    yield lambda: simulate(
        program, Native(), allocate_slots(program), np.zeros(1, np.uint8), 0, 1, count=False, flag=Stop().flag
    )
    yield lambda: list(probed_sets(Problem(toy_formula(4, [4])), Stop()))
    plain = Lookahead(Problem(toy_formula(3, [3])), Settings(0))
    yield lambda: leave(plain.tree(plain.start(0, Stop()), Stop()))
    yield lambda: take_second_branch(plain.tree(plain.start(0, Stop()), Stop()), 0)
    proving = Lookahead(plain.problem, Settings(0, proof="", names=np.arange(1, 4, dtype=np.uint32)))
    yield functools.partial(first_steps, proving)
    yield lambda: lemmas_so_far(proving.tree(proving.start(0, Stop()), Stop()), False, proving.names, Stop())
    yield _steps_on_rows
    yield _descents
    # Kernels are unrolled for one short length of clause, and use narrow integers where those will do.
    shapes = [(variables, [length] * 16) for variables in (20, 5000) for length in range(2, 9)]
    for variables, lengths in *shapes, (20, [2, 3] * 8), (1 << 16, [2, 1 << 15]):
        for kind in map(algorithm_class, NAMES):
            if variables <= kind.most_variables:
                for caller in first_steps, _best_of_a_start:
                    yield functools.partial(
                        caller, kind(Problem(toy_formula(variables, lengths)), Settings(0))
                    )
    for variables, lengths in (20, [2, 3] * 8), (1 << 16, [2, 1 << 15]):
        problem = WeightedProblem(toy_formula(variables, lengths), np.ones(len(lengths), np.uint64))
        for kind in (algorithm_class(name, True) for name in WEIGHTED_NAMES):
            if variables <= kind.most_variables:
                yield functools.partial(first_steps, kind(problem, Settings(0)))
    sweep = WeightedSweep(problem, Settings(0))
    yield lambda: sweep.absorb(sweep.start(0, Stop()), np.zeros(problem.variables, np.uint8), Stop())


def _steps_on_rows() -> None:
    """A dry run of `rowwalk` itself would end while the formula is being simplified."""
    table = build_table(make_rows(toy_formula(3, [3]), None, [1]), np.zeros(3, np.uint64), Stop())
    state = allocate_state(3, 1, 3, np.zeros(1, np.uint64))
    begin(table, state, Stop().flag)
    take_steps(table, STYLES[0], state, allocate_parts(3, 1), 1, 0, Stop().flag)


def _descents() -> None:
    problem, none = Problem(toy_formula(3, [3])), np.zeros(0, np.uint32)
    Space(Reduction(problem, identity(3)), none).descend(0, "", 0, Openings(none, 1), NO_WITNESS, Stop())
    failed_literals(problem, Stop())


def _best_of_a_start(algorithm: AnyAlgorithm) -> None:
    algorithm.best(algorithm.start(0, Stop()), Stop())
