import itertools
import random

import pytest
from naive import cost, least_cost, small_weighted

from randsat_par import WeightedFormula, solve_maxsat
from randsat_par.formula.generate import random_formula, with_random_weights


def test_small_formulas_get_their_least_cost():
    for formula in map(small_weighted, range(300)):
        result = solve_maxsat(formula, algorithm="exhaustive", workers=1)
        assert (result.cost, result.status == "OPTIMUM") == (least := least_cost(formula), least is not None)


@pytest.mark.parametrize("seed", range(12))
def test_so_do_formulas_with_outer_variables_hard_clauses_and_huge_weights(seed):
    clauses = random_formula(10 + seed % 5, 90, 1 + seed % 4 + (seed % 4 < 1), seed, planted=True)
    unplanted = random_formula(clauses.num_variables, 60, 1 + seed % 3, seed + 1)
    formula = with_random_weights(type(clauses)([*clauses, *unplanted]), seed, 2 ** (5 * seed + 2), seed)
    result = solve_maxsat(formula, algorithm="exhaustive", workers=2)
    assert (result.status, result.cost) == ("OPTIMUM", least_cost(formula))


@pytest.mark.parametrize("seed", range(6))
def test_the_one_cheapest_model_is_found_in_whichever_unit_it_lies(seed):
    chance = random.Random(seed)
    wanted = [chance.choice((1, -1)) * variable for variable in range(1, 24)]
    soft = [[sign * literal] for literal in wanted for sign in (1, -1)]
    formula = WeightedFormula(soft=soft, weights=[5, 4] * 23)
    result = solve_maxsat(formula, algorithm="exhaustive", workers=2)
    assert (result.status, result.model) == ("OPTIMUM", wanted)


def test_auto_proves_a_dense_cut_of_24_variables():
    chance, edges = random.Random(1), list(itertools.combinations(range(1, 25), 2))
    weights = [weight for _ in edges for weight in [chance.randint(1, 1000)] * 2]
    formula = WeightedFormula(soft=[each for u, v in edges for each in ([u, v], [-u, -v])], weights=weights)
    result = solve_maxsat(formula, timeout=60)
    assert (result.status, cost(formula, result.model)) == ("OPTIMUM", result.lower_bound)


def test_it_resumes_from_a_checkpoint(tmp_path):
    formula = with_random_weights(random_formula(27, 1000, 3, seed=1), 0, 99, 1)
    options = {"algorithm": "exhaustive", "checkpoint": tmp_path / "c", "workers": 1}
    results = [solve_maxsat(formula, timeout=0.02, **options)]
    results += [solve_maxsat(formula, **options), solve_maxsat(formula, timeout=0, **options)]
    assert [each.status for each in results] == ["SAT", "OPTIMUM", "OPTIMUM"]
    assert results[2].cost == solve_maxsat(formula, algorithm="exhaustive").cost
