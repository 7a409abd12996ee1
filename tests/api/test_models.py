import inspect
import itertools
import random

import pytest
from naive import all_models, count_false, endless, small_formulas, truth_table
from questions import dense_parities
from shell import solvers
from structured import holds

from randsat_par import Formula, iter_models
from randsat_par.algorithms import solver_processes
from randsat_par.formula.generate import random_formula


def projected(models, variables):
    return sorted(
        map(list, {tuple(model[variable - 1] for variable in sorted(variables)) for model in models})
    )


@pytest.mark.slow
def test_the_complete_list_is_that_of_brute_force_on_thousands_of_formulas():
    chance = random.Random(1)
    for clauses, variables in small_formulas(2000, seed=3):
        every = range(1, variables + 1)
        project = chance.choice([None, chance.sample(every, chance.randint(0, variables))])
        assumptions = [chance.choice((1, -1)) * each for each in chance.sample(every, chance.randint(0, 1))]
        listed = iter_models(
            Formula(clauses, variables), complete=True, project=project, assumptions=assumptions
        )
        models = truth_table(clauses + [[literal] for literal in assumptions], variables)
        assert sorted(listed) == projected(models, every if project is None else project)


@pytest.mark.parametrize("largest", [30_000, 0], ids=["in this process", "in a child"])
def test_a_long_list_is_halved_without_losing_or_repeating_a_model(largest, monkeypatch):
    monkeypatch.setattr(solver_processes, "_LARGEST_IN_PROCESS", largest)
    clauses = list(random_formula(14, 12, 3, seed=1))
    listed = sorted(iter_models(Formula(clauses, 14), complete=True))
    assert listed == truth_table(clauses, 14)
    assert len(listed) > 2000
    assert not solvers()


@pytest.mark.parametrize("formula", [endless(), Formula([], 200)], ids=["hard", "too many models"])
def test_a_list_that_is_cut_short_raises(formula):
    with pytest.raises(TimeoutError):
        sum(1 for _ in iter_models(formula, complete=True, timeout=0.2))


def test_walks_can_be_projected_too():
    formula = random_formula(8, 18, 3, seed=1)
    assert sorted(iter_models(formula, project=[5, 2, 3], seed=1)) == projected(
        all_models(formula, 8), [2, 3, 5]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"project": [-1]}, "not the literal -1"),
        ({"project": [3]}, "no variable 3"),
        ({"algorithm": "probsat"}, "made by cdcl"),
        ({"max_restarts": 5}, "cannot take max_restarts"),
    ],
)
def test_what_a_complete_list_cannot_honour_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        list(iter_models([[1, 2]], complete=True, **options))


def test_the_signature_shows_the_keywords():
    assert {"formula", "complete", "project", "timeout"} <= set(inspect.signature(iter_models).parameters)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_formula_gives_each_model_once(seed):
    formula = random_formula(8, 18, 3, seed)
    assert sorted(iter_models(formula, seed=seed)) == sorted(all_models(formula, 8))


def test_a_large_formula_gives_distinct_models_under_assumptions():
    formula = random_formula(200, 700, 3, seed=1)
    models = list(itertools.islice(iter_models(formula, assumptions=iter([-7]), seed=1), 30))
    assert len(set(map(tuple, models))) == 30
    assert not any(count_false([*formula, [-7]], model) for model in models)


@pytest.mark.parametrize("complete", [True, False])
def test_a_system_of_parities_is_listed_from_its_solution(complete):
    xors = dense_parities(100, 2)
    models = list(iter_models(Formula(xors=xors, num_variables=100), complete=complete, timeout=60))
    assert len(set(map(tuple, models))) == len(models) == 4
    assert all(holds(each, xors=xors) for each in models)


def test_a_list_of_solutions_may_be_longer_than_the_lanes():
    models = list(iter_models(Formula(xors=dense_parities(40, 11), num_variables=40), complete=True))
    assert len(set(map(tuple, models))) == len(models) == 2**11
