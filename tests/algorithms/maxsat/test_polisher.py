import itertools
import random

import numpy as np
from naive import cost, least_cost, satisfiable, signed

from randsat_par import WeightedFormula
from randsat_par.algorithms.maxsat.polisher import Polisher
from randsat_par.algorithms.solver_processes import plain_clauses
from randsat_par.formula.encode.weighted_totalizer import add_up, count_clauses
from randsat_par.formula.formula import system_of
from randsat_par.formula.generate import random_formula
from randsat_par.formula.simplify.soft_clauses import simplify_weighted
from randsat_par.runtime.stop import Stop


def test_the_totalizer_forbids_just_the_sums_from_its_cap_on():
    for seed in range(30):
        chance, clauses = random.Random(seed), []
        weights, cap = chance.choices(range(1, 7), k=1 + seed % 5), chance.randint(1, 9)
        sums = add_up(
            [(each, number) for number, each in enumerate(weights, 1)],
            cap,
            itertools.count(9),
            clauses.append,
        )
        assert count_clauses(weights, cap, 1000) == len(clauses)
        clauses += [[-sums[cap]]] if cap in sums else []
        for values in itertools.product((0, 1), repeat=len(weights)):
            assert satisfiable(clauses + [[each] for each in signed(values)]) == (
                np.dot(weights, values) < cap
            )


def test_it_reaches_the_optimum_and_proves_it():
    for seed in range(40):
        chance = random.Random(seed)
        soft = [*random_formula(8, 12, 1, seed), *random_formula(8, 10, 2, seed)]
        formula = WeightedFormula(
            random_formula(8, 15, 3, seed, planted=True), soft, chance.choices((1, 2, 7, 40), k=22)
        )
        reduction = simplify_weighted(system_of(formula), np.zeros(0, np.uint32), Stop())
        polisher = Polisher(
            (*plain_clauses(reduction.problem.cnf), reduction.problem.weights.tobytes()), seed
        )
        bound, model = polisher.improve(None, 30)
        polisher.close()
        reached = cost(formula, signed(reduction.lift(np.frombuffer(model, np.uint8))))
        assert reduction.problem.original_weight(bound) == reached == least_cost(formula)


def test_a_move_gives_up_lighter_soft_clauses_and_never_heavier_ones():
    formula = WeightedFormula([[-1, -2], [-2, -3], [-3, -4]], [[1], [2], [3], [4]], [1, 5, 3, 4])
    problem = simplify_weighted(system_of(formula), np.zeros(0, np.uint32), Stop()).problem
    polisher = Polisher((*plain_clauses(problem.cnf), problem.weights.tobytes()), 1)
    weights = problem.weights[problem.hard :].tolist()

    def weights_kept(asked, model):
        if not polisher._ask(
            [weights.index(asked)], model := np.array(model, bool), polisher._satisfied(model)
        ):
            return None
        return sorted(np.compress(polisher._satisfied(polisher._latest), weights))

    assert weights_kept(5, [1, 0, 0, 1]) == [4, 5]
    assert weights_kept(3, [1, 0, 0, 1]) is None
