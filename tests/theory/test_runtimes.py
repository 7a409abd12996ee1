import numpy as np
import pytest

from randsat_par.theory.runtimes import kaplan_meier, wilson_interval

DRAWS = np.random.default_rng(1).exponential(size=20_000)


def test_censoring_biases_neither_the_quantiles_nor_the_mean():
    survival = kaplan_meier(np.minimum(DRAWS, 1), DRAWS < 1)
    assert survival.quantile(0.5) == pytest.approx(np.log(2), rel=0.03)
    assert survival.quantile(0.9) is None
    assert survival.expected_minimum(1) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("copies", [2, 100, 10_000])
def test_a_shift_limits_the_speed_up(copies):
    survival = kaplan_meier(0.05 + DRAWS, np.ones_like(DRAWS))
    assert survival.expected_minimum(copies) == pytest.approx(0.05 + 1 / copies, rel=0.05)


def test_the_best_cutoff_abandons_a_heavy_tail():
    assert kaplan_meier([10, 1000], [True, True], [30, 70]).best_cutoff() == pytest.approx((10, 10 / 0.3))


def test_the_wilson_interval_solves_its_defining_equation():
    for end in wilson_interval(7, 50):
        assert abs(7 / 50 - end) == pytest.approx(1.959964 * np.sqrt(end * (1 - end) / 50))
