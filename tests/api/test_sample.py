import io
import itertools

import numpy as np
import psutil
import pytest
from naive import pigeonhole
from questions import chain, dense_parities, drawn, question, traps
from structured import holds

from randsat_par import Formula, iter_models, sample_models
from randsat_par.algorithms.sampling import choice
from randsat_par.algorithms.sampling.samplers import LaneSampler, ParitySampler, SolverSampler
from randsat_par.algorithms.sampling.space import Space
from randsat_par.formula.generate import random_formula
from randsat_par.search.models import sample

KINDS = {
    "lanes": (chain(200), 3000),
    "witnesses": (traps(30), 1200),
    "phases": (random_formula(100, 400, 3, seed=1, planted=True), 100),
    "parities": (Formula(xors=dense_parities(60, 30), num_variables=60), 1200),
    "portfolio": (random_formula(200, 820, 3, seed=1), 4),
}


def method_of(sampler):
    if isinstance(sampler, LaneSampler):
        return "witnesses" if len(sampler._witness) else "lanes"
    return {SolverSampler: "phases", ParitySampler: "parities", type(None): "portfolio"}[type(sampler)]


@pytest.fixture
def methods(monkeypatch):
    """The method of each sample that the test draws."""
    chosen, choose = [], sample.ModelSample._choose
    monkeypatch.setattr(sample.ModelSample, "_choose", lambda self: chosen.append(choose(self)) or chosen[-1])
    return map(method_of, chosen)


def signed(line):
    return [number if value else -number for number, value in enumerate(line, 1)]


@pytest.mark.parametrize("method", ["witnesses", "phases", "portfolio"])
@pytest.mark.slow
def test_each_method_that_takes_over_can_draw_every_model(method, methods, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_TRIALS", 1)
    monkeypatch.setattr(choice, "_MOST_DEAD_ENDS", 1)
    if method == "phases":
        monkeypatch.setattr(choice, "_with_witnesses", lambda *_: None)
    monkeypatch.setattr(choice, "solutions_of", lambda *_: None)
    if method == "portfolio":
        monkeypatch.setattr(sample, "choose_sampler", lambda: lambda *_: None)
    small = (each for each in map(question, itertools.count()) if 2 < len(each.projected) < 7)
    for seed, each in enumerate(itertools.islice(small, 100 if method == "witnesses" else 4)):
        assert drawn(each, 1000 if method == "witnesses" else 60, seed) == each.projected, seed
    assert set(methods) == {method}


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_alone_decides_a_varied_sample(kind, methods):
    (formula, count), children = KINDS[kind], set(psutil.Process().children())
    table = sample_models(formula, count, seed=1, workers=1)
    assert np.array_equal(table[: count // 2], sample_models(formula, count // 2, seed=1, workers=3))
    assert not np.array_equal(table[:2], sample_models(formula, 2, seed=2, workers=1))
    assert len(np.unique(np.packbits(table, axis=1), axis=0)) > 0.9 * count
    parts = {"xors": dense_parities(60, 30)} if kind == "parities" else {"clauses": list(formula)}
    assert all(holds(signed(line), **parts) for line in table[:: 1 + count // 10])
    assert next(methods) == kind
    assert not [each for each in set(psutil.Process().children()) - children if "CaDiCaL" in each.cmdline()]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["witnesses", "phases"])
def test_a_cluster_draws_the_same_sample(kind, cluster):
    formula, count = KINDS[kind]
    table = sample_models(formula, count, seed=1, address=cluster.address)
    assert np.array_equal(table, sample_models(formula, count, seed=1, backend="threads"))


def test_where_openings_cost_too_much_some_models_come_from_cadical(monkeypatch):
    def too_dear(space, seed, name, *arguments, **keywords):
        landing = descend(space, seed, name, *arguments, **keywords)
        return landing._replace(gave_up=True) if name == "witnesses" else landing

    descend, formula = Space.descend, traps(30)
    monkeypatch.setattr(Space, "descend", too_dear)
    blend = sample_models(formula, 1024, seed=1, workers=1)
    assert np.array_equal(blend, sample_models(formula, 1024, seed=1, workers=2))
    assert all(holds(signed(line), clauses=list(formula)) for line in blend[::64])
    monkeypatch.setattr(choice, "BlendedSampler", lambda space, seed, lanes: lanes)
    differing = (blend != sample_models(formula, 1024, seed=1, workers=1)).any(axis=1)
    assert np.flatnonzero(differing).tolist() == list(range(0, 1024, 64))


def test_the_size_of_a_round_changes_no_model(monkeypatch):
    whole = sample_models(chain(50), 3000, seed=1)
    monkeypatch.setattr(sample, "_ROUND_BYTES", 1)
    assert np.array_equal(whole, sample_models(chain(50), 3000, seed=1, workers=2))


def test_each_member_of_a_large_group_is_drawn():
    table = sample_models(Formula(exactly=[(range(1, 301), 1)]), 3000, seed=1)
    assert (table.sum(axis=1) == 1).all() and table.any(axis=0).all()


def test_a_wrong_model_is_never_returned(monkeypatch):
    def spoilt(*arguments):
        (found := lifted(*arguments)).rows[:2, 7] |= 1 << 40
        return found

    lifted = Space.lifted
    monkeypatch.setattr(Space, "lifted", spoilt)
    with pytest.raises(RuntimeError, match="sampled model is wrong"):
        sample_models(chain(20), 1000)


def test_the_columns_follow_the_projection():
    table = sample_models([["a"], ["-b"], ["c", "d"]], 5, project=["b", "a", "b"])
    assert table.tolist() == [[False, True, False]] * 5


def test_a_files_projection_is_named_in_a_warning(caplog):
    assert sample_models(io.StringIO("c ind 1 0\n1 2 0\n"), 3).shape == (3, 2)
    assert "sample_models ignores the projection line" in caplog.text


@pytest.mark.parametrize(
    ("formula", "count", "shape"),
    [([], 3, (3, 0)), ([[]], 3, (0, 0)), ([[1, 2]], 0, (0, 2)), (pigeonhole(5), 3, (0, 30))],
)
def test_the_shape_at_the_edges(formula, count, shape):
    assert sample_models(formula, count).shape == shape


@pytest.mark.parametrize(("count", "error"), [(-1, ValueError), (2.5, TypeError), (10**15, MemoryError)])
def test_a_bad_count_is_refused(count, error):
    with pytest.raises(error, match=r"count|sample of"):
        sample_models([[1, 2]], count)


@pytest.mark.parametrize("formula", [random_formula(500, 2500, 3, 1), traps(30)], ids=["hard", "many"])
def test_the_time_out_raises(formula):
    with pytest.raises(TimeoutError):
        sample_models(formula, 10**7, project=[1], timeout=0.1)


def test_a_stream_of_models_is_as_varied_as_a_sample():
    models = np.array(list(itertools.islice(iter_models(chain(500), seed=1), 1000))) > 0
    assert len(np.unique(models, axis=0)) == 1000 and (models.any(axis=0) & ~models.all(axis=0)).all()


def test_a_stream_lists_the_models_that_sampling_would_be_slow_to_reach():
    assert len(list(iter_models(Formula(exactly=[(range(1, 401), 1)]), seed=1))) == 400
