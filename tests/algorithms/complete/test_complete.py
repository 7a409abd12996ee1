import random

import numpy as np
import pytest
from naive import build, colouring, count_false, mixed_formula, satisfiable, unsatisfiable

from randsat_par import Formula, solve_parallel
from randsat_par.algorithms.base import FINISHED
from randsat_par.formula.generate import random_formula
from randsat_par.runtime.stop import Stop


@pytest.mark.parametrize("name", ["scc", "backtrack", "lookahead", "exhaustive", "auto"])
@pytest.mark.slow
def test_it_agrees_with_python_sat_on_thousands_of_formulas(name):
    chance, statuses = random.Random(name), []
    for seed in range(1000 if name == "auto" else 2000):
        n = chance.randint(4, 18)
        counts = (
            {2: chance.randint(n, 2 * n)} if name == "scc" else {2: chance.randint(0, n // 2), 3: 4 * n, 4: n}
        )
        formula = mixed_formula(n, counts | {1: chance.randint(0, 1)}, 10 * seed)
        result = solve_parallel(formula, algorithm=name, workers=1, seed=seed)
        assert result.status == ("SAT" if satisfiable(formula) else "UNSAT")
        assert result.model is None or not count_false(formula, result.model)
        statuses.append(result.status)
    assert 0.15 < statuses.count("SAT") / len(statuses) < 0.85


@pytest.mark.parametrize(("name", "variables"), [("backtrack", 150), ("lookahead", 150), ("exhaustive", 27)])
@pytest.mark.slow
def test_work_that_is_split_over_workers_agrees_too(name, variables):
    formulas = [random_formula(variables, round(4.4 * variables), 3, seed) for seed in range(12)]
    statuses = [solve_parallel(formula, algorithm=name, workers=3).status for formula in formulas]
    assert statuses == ["SAT" if satisfiable(formula) else "UNSAT" for formula in formulas]
    assert len(set(statuses)) == 2


def test_a_refutation_covers_only_subtrees_that_have_no_nodes_of_their_own():
    search = build("backtrack", random_formula(200, 4000, 3, seed=1))
    slices = [search.advance(search.start(unit, Stop()), 10**9, Stop()) for unit in range(search.units)]
    assert {each.outcome for each in slices} == {FINISHED}
    assert max(each.units for each in slices) > 1
    for unit, each in enumerate(slices):
        assert not any(covered.steps for covered in slices[unit + 1 : unit + each.units])


@pytest.mark.parametrize("counts", [{2: 60, 3: 340}, {3: 190, 4: 450, 9: 150}, {5: 780}], ids=str)
@pytest.mark.slow
def test_the_lookahead_agrees_on_formulas_of_every_clause_length(counts):
    variables = {2: 130, 3: 90, 5: 36}[min(counts)]
    formulas = [mixed_formula(variables, counts, 10 * seed) for seed in range(12)]
    statuses = [solve_parallel(formula, algorithm="lookahead").status == "SAT" for formula in formulas]
    assert statuses == list(map(satisfiable, formulas))
    assert len(set(statuses)) == 2


def nodes(name, formula):
    search = build(name, formula)
    return sum(
        search.advance(search.start(unit, Stop()), 10**9, Stop()).steps for unit in range(search.units)
    )


def test_the_lookahead_makes_far_fewer_nodes_than_backtracking():
    formula = random_formula(180, 850, 3, seed=1)
    assert 10 * nodes("lookahead", formula) < nodes("backtrack", formula)


def test_failed_literals_and_autarkies_need_no_branch():
    assert nodes("lookahead", Formula([[1, 2], [1, -2], [-1, 3], [-1, -3]])) == 1
    assert nodes("lookahead", Formula([[each, -(each % 30 + 1)] for each in range(1, 31)])) == 0


def test_an_interrupted_search_proves_nothing():
    result = solve_parallel(unsatisfiable(1000), algorithm="backtrack", timeout=0.3)
    assert result.status == "UNKNOWN"
    assert result.unsatisfied == count_false(unsatisfiable(1000), result.best)


def test_scc_follows_a_chain_of_a_million_implications():
    numbers = np.arange(1, 1_000_001)
    chain = np.column_stack([-numbers, numbers + 1])
    assert solve_parallel(np.vstack([chain, [1, 1]]), algorithm="scc").model == list(range(1, 1_000_002))
    closed = np.vstack([chain, [1, 1], [-1_000_001, -1]])
    assert solve_parallel(closed, algorithm="scc").status == "UNSAT"


@pytest.mark.parametrize("name", ["scc", "auto"])
def test_unsat_names_a_variable_that_implies_its_negation_and_back(name):
    result = solve_parallel([[1, 2], [4, 7], [4, -7], [-4, 7], [-4, -7]], algorithm=name)
    assert result.conflict_variable in (4, 7)
    assert f"variable {result.conflict_variable} implies" in result.reason


@pytest.mark.parametrize("name", ["scc", "papadimitriou"])
def test_a_longer_clause_is_refused_by_name(name):
    with pytest.raises(ValueError, match=r"clause 3 \(1 -2 3\)"):
        solve_parallel([[1, 1, 2], [1, -1, 2], [1, -2, 3]], algorithm=name)


def test_exhaustive_search_has_a_limit():
    with pytest.raises(ValueError, match="at most 40 variables"):
        solve_parallel(Formula([[41]]), algorithm="exhaustive")


def test_the_lookahead_expects_as_much_work_in_its_first_units_as_they_hold():
    real, expected = 0.0, 0.0
    for seed in range(8):
        search = build("lookahead", random_formula(220, 1000, 3, seed=seed))
        nodes = [
            search.advance(search.start(unit, Stop()), 10**9, Stop()).steps for unit in range(search.units)
        ]
        real, expected = real + sum(nodes[: search.units // 8]) / sum(nodes), expected + search.work_in(1 / 8)
    assert abs(real - expected) < abs(real - 1) / 2
    assert (search.work_in(0), search.work_in(1)) == (0, 1)


def test_a_unit_that_starts_from_the_last_ones_path_goes_as_a_fresh_one_does():
    spared = 0
    for formula in colouring(150, 380, seed=1), random_formula(220, 1000, 3, seed=1):
        search, unit = build("lookahead", formula), 0
        while unit < search.units:
            fresh, state = build("lookahead", formula), search.start(unit, Stop())
            spared += len(state.decisions)
            last = search.advance(state, 10**9, Stop())
            assert last == fresh.advance(fresh.start(unit, Stop()), 10**9, Stop())
            unit += last.units
    assert spared > 100
