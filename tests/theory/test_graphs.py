import numpy as np
import pytest

from randsat_par import theory


def path(n):
    return np.eye(n + 1, k=1) + np.eye(n + 1, k=-1)


@pytest.mark.parametrize("n", [1, 2, 10, 60])
def test_the_path_is_crossed_in_n_squared_less_j_squared(n):
    assert theory.hitting_times(path(n), n) == pytest.approx(n**2 - np.arange(n + 1) ** 2)


def test_the_fair_chain_needs_2nd_less_d_squared():
    distances = np.arange(21)
    assert theory.hitting_times(theory.pessimistic_chain(20, 2), 0) == pytest.approx(
        40 * distances - distances**2
    )


def test_without_restarts_the_chain_for_3_sat_doubles_with_each_variable():
    times = [theory.hitting_times(theory.pessimistic_chain(n, 3), 0)[n] for n in (20, 21)]
    assert times[1] / times[0] == pytest.approx(2, rel=1e-3)


def test_an_undirected_walk_is_reversible_and_rests_in_proportion_to_weight():
    weights = np.random.default_rng(1).random((9, 9))
    assert not theory.is_reversible(weights)
    weights += weights.T
    assert theory.is_reversible(weights)
    assert theory.stationary_distribution(weights) == pytest.approx(weights.sum(axis=1) / weights.sum())


def test_a_vertex_that_may_get_trapped_never_hits():
    assert theory.hitting_times([[1, 0, 0], [1, 0, 1], [0, 0, 1]], 0).tolist() == [0, np.inf, np.inf]


@pytest.mark.parametrize("weights", [[[1, 2]], [[0, 0], [1, 1]], [[-1]], [[np.nan]], np.eye(2)])
def test_a_bad_graph_is_refused(weights):
    with pytest.raises(ValueError):
        theory.stationary_distribution(weights)
