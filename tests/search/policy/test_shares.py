import math

import pytest
from hypothesis import given, settings, strategies

from randsat_par.algorithms.outlook import Outlook, WorkDone
from randsat_par.formula.features import Features
from randsat_par.search.policy.history import History, Standing
from randsat_par.search.policy.shares import first_weights, shares, weights_on_constraints

SECONDS = strategies.sampled_from([0.0, 1e-9, 0.3, 7.0, 1e9])
OR_NEVER = SECONDS | strategies.just(math.inf)
COUNTS = strategies.sampled_from([0, 1, 12, 10**6, 2**64])
FLAGS = strategies.booleans()
FEATURES = strategies.builds(
    Features,
    variables=COUNTS,
    literals=COUNTS,
    mean_length=strategies.sampled_from([0.0, 2.02, 3.0, 7.0]),
    longest=strategies.sampled_from([2, 3, 9]),
    row_share=strategies.sampled_from([0.0, 0.1, 1.0]),
    density=strategies.sampled_from([0.0, 1.0]),
    mean_weight=strategies.sampled_from([1.0, 2.0**63]),
    weight_spread=strategies.sampled_from([1.0, 2.0**63]),
    **{name: FLAGS for name, kind in Features.__annotations__.items() if kind is bool},
)
STANDINGS = strategies.builds(
    Standing,
    weight=strategies.just(1),
    progress=strategies.builds(WorkDone, SECONDS, strategies.sampled_from([0, 0.5, 1]), OR_NEVER, OR_NEVER),
    outlook=strategies.builds(Outlook, OR_NEVER, FLAGS),
    tries=COUNTS,
    best=COUNTS | strategies.just(math.inf),
    improved_at=SECONDS,
    set_up_seconds=SECONDS,
    start_seconds=SECONDS,
    resident=FLAGS,
    head_start=FLAGS,
    seconds_on_bound=SECONDS,
    seconds_to_close_gap=OR_NEVER,
)


@settings(max_examples=300)
@given(
    FEATURES, SECONDS, strategies.sampled_from([0, 1, 2, 10_000]), COUNTS | OR_NEVER, FLAGS, strategies.data()
)
@pytest.mark.slow
def test_any_history_gives_shares_that_add_up_to_1(features, age, workers, gap, encoded, data):
    on_clauses = first_weights(features, most_workers=2)
    weights = on_clauses if encoded or features.has_soft else weights_on_constraints(features)
    names = data.draw(strategies.sets(strategies.sampled_from(sorted(weights)), min_size=1))
    members = {name: data.draw(STANDINGS)._replace(weight=weights[name]) for name in sorted(names)}
    found = shares(features, History(age, workers, members, gap))
    assert found.keys() == members.keys()
    assert all(0 <= share <= 1 + 1e-9 for share in found.values())
    assert sum(found.values()) == pytest.approx(1)


def test_the_share_that_the_manual_works_out_by_hand_is_right():
    features = Features(500, 6000, 3.2, 5, row_share=0.01)
    weights = first_weights(features)
    left = weights.keys() - {"xorwalk", "circuit", "parity", "counting"}
    members = {name: Standing(weights[name], WorkDone(0.1), best=10) for name in left}
    found = shares(features, History(5.0, 1, members))
    percent = {name: round(100 * found[name]) for name in ("ddfw", "cardwalk", "rowwalk", "cdcl")}
    assert percent == {"ddfw": 14, "cardwalk": 17, "rowwalk": 14, "cdcl": 34}


def test_the_walk_on_rows_gives_way_when_highs_has_finished_but_not_when_it_has_crashed():
    features = Features(500, 6000, 3.2, 5, row_share=1.0, has_soft=True)
    members = {name: Standing(1) for name in ("rowwalk", "branch")}
    assert shares(features, History(1.0, 1, members, gave_up=frozenset({"highs"})))["rowwalk"] < 0.02
    assert shares(features, History(1.0, 1, members))["rowwalk"] > 0.4


@pytest.mark.parametrize("workers", [1, 2])
def test_only_a_single_worker_pauses_its_solver_for_a_search_that_merely_expects_to_end_soon(workers):
    members = {"cdcl": Standing(40, resident=True), "circuit": Standing(6, outlook=Outlook(0.0))}
    found = shares(Features(3000, 27_000, 2.6, 5, has_gates=True), History(0.2, workers, members))
    assert (found["circuit"] > 0.9) == (workers == 1)


def shares_beside_cubes(age, workers, seconds_left, circuit_seconds=math.inf):
    features = Features(5000, 60_000, 2.6, 5, has_gates=True)
    weights = first_weights(features, most_workers=workers)
    members = {
        name: Standing(weight, WorkDone(age / 10), best=50)
        for name, weight in weights.items()
        if name != "xorwalk"
    }
    members["cdcl"] = members["cdcl"]._replace(resident=True)
    members["cubes"] = members["cubes"]._replace(outlook=Outlook(seconds_left))
    if circuit_seconds < math.inf:
        members["circuit"] = members["circuit"]._replace(outlook=Outlook(circuit_seconds, exact=True))
    return shares(features, History(age, workers, members))


def test_cubes_stays_out_while_a_circuit_is_sure_to_end_soon():
    assert shares_beside_cubes(30, 2, math.inf, circuit_seconds=30)["cubes"] == 0
    assert shares_beside_cubes(30, 2, math.inf, circuit_seconds=1e6)["cubes"] > 0.04


def test_cubes_takes_the_workers_of_further_solvers_only_if_it_would_finish():
    near, far = (shares_beside_cubes(60, 64, seconds_left) for seconds_left in (10_000, 1e9))
    assert near["cubes"] > 0.8 > 0.2 > far["cubes"] > 0
    assert far["cdcl"] > 0.4 > 0.2 > near["cdcl"] >= 1 / 64


def test_on_two_workers_cubes_starts_late_and_leaves_the_first_solver_alone():
    assert shares_beside_cubes(10, 2, math.inf)["cubes"] == 0 < shares_beside_cubes(1, 64, math.inf)["cubes"]
    assert shares_beside_cubes(30, 2, math.inf)["cubes"] == pytest.approx(0.05)
    near = shares_beside_cubes(30, 2, 5)
    assert near["cdcl"] >= 0.5 > near["cubes"] > 0.4
    assert "cubes" not in first_weights(Features(5000, 60_000, 2.6, 5))


def test_beside_a_solver_rc2_takes_over_from_the_walks_on_a_cost_limit():
    features = Features(20_000, 400_000, 2.6, 5, has_gates=True, row_share=0.01, has_cost_limit=True)
    members = {
        name: Standing(weight, WorkDone(0.1), best=50)
        for name, weight in first_weights(features).items()
        if name != "xorwalk"
    }
    early, late = (shares(features, History(age, 2, members)) for age in (0.1, 5))
    assert early["rc2"] < 0.25 < 0.35 < late["rc2"]
    assert late["cdcl"] >= 0.5


def maxsat_shares(age, workers, gap, *, regular=False):
    """The best model dates from the first moments, and RC2 has worked for a second on its present bound."""
    features = Features(3000, 15_000, has_soft=True, has_hard=True, regular=regular)
    members = {
        name: Standing(weight, best=100, improved_at=0.1, start_seconds=0.1, seconds_on_bound=1)
        for name, weight in first_weights(features).items()
    }
    return shares(features, History(age, workers, members, gap))


def test_a_single_worker_returns_to_rc2_when_the_bounds_nearly_meet():
    assert maxsat_shares(6, 1, gap=50)["rc2"] < 0.25 < 0.5 < maxsat_shares(6, 1, gap=1)["rc2"]


def test_a_single_worker_starts_the_linear_methods_late_on_an_encoding():
    assert maxsat_shares(2, 1, gap=50)["branch"] == 0 < maxsat_shares(6, 1, gap=50)["branch"]
    assert maxsat_shares(2, 2, gap=50)["branch"] > 0
    assert maxsat_shares(2, 1, gap=50, regular=True)["branch"] > 0


def test_beside_a_solver_xorwalk_soon_has_a_share_that_covers_its_set_up():
    features = Features(26_000, 400_000, 3.4, 4, has_gates=True)
    members = {name: Standing(weight) for name, weight in first_weights(features).items()}
    at_first, soon, later = (shares(features, History(age, 2, members))["xorwalk"] for age in (0.01, 1, 2))
    assert 5 * at_first < soon == pytest.approx(later, rel=0.05)
