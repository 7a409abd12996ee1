import io
import math
import random
import sys
from decimal import Decimal

import psutil
import pytest
from naive import all_models, endless
from questions import chain, chain_models, question

from randsat_par import Formula, count_models
from randsat_par.formula.formula import system_of
from randsat_par.formula.generate import random_formula
from randsat_par.runtime.stop import Stop
from randsat_par.search.instance import Instance
from randsat_par.search.models.ganak_process import open_ganak, why_ganak_cannot_run
from randsat_par.search.models.listing import shown_variables
from randsat_par.search.options import Options

needs_ganak = pytest.mark.skipif(bool(why_ganak_cannot_run()), reason="pyganak has no wheel here")


@pytest.fixture
def without_ganak(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyganak", None)


@needs_ganak
@pytest.mark.slow
def test_ganak_is_given_the_projection_the_assumptions_and_the_constraints():
    for seed, each in enumerate(map(question, range(25))):
        instance = Instance(system_of(each.formula), Options(assumptions=each.assumptions), Stop())
        with open_ganak(instance, shown_variables(each.project, instance.system), seed)[0] as ganak:
            assert ganak.call(Stop(), "count") == len(each.projected), seed


@needs_ganak
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_models_that_are_too_many_to_list_are_counted(workers):
    formula = Formula(chain(300), 310)
    assert count_models(formula, workers=workers) == chain_models(300) << 9
    assert count_models(formula, project=range(1, 201), assumptions=[1], workers=workers) == chain_models(197)


@pytest.mark.parametrize("formula", [endless(), random_formula(400, 1200, 3, 1)], ids=["none", "many"])
def test_the_time_out_raises_and_leaves_no_process(formula):
    before = set(psutil.Process().children())
    with pytest.raises(TimeoutError):
        count_models(Formula([[*each, 601] for each in formula] + [[-601, 602], [-601, -602]]), timeout=0.2)
    assert not {each for each in psutil.Process().children() if "Ganak" in each.cmdline()} - before


def test_without_ganak_a_count_that_needs_it_says_what_to_install(without_ganak):
    assert count_models(chain(12)) == chain_models(12)
    for source in Formula([[each, each + 1, 200] for each in range(1, 199)]), io.StringIO("c t wmc\n1 0\n"):
        with pytest.raises(RuntimeError, match="pip install pyganak"):
            count_models(source)


def test_a_file_is_counted_as_its_comments_ask():
    text = "c 1 Logging\nc p show 1 2 0\nc MUST MULTIPLY BY 5\np cnf 3 1\n1 2 3 0\n"
    assert count_models(io.StringIO(text)) == 20
    assert count_models(io.StringIO(text), project=["Logging"]) == 2


def test_the_helpers_of_an_expression_are_not_counted():
    from pysat.formula import Atom

    _ = list(Atom("unrelated") | Atom("other"))
    assert count_models(Formula((Atom("a") & Atom("b")) | Atom("c"))) == 5


def weighted(clauses, variables, weights, more=""):
    lines = [f"c p weight {literal} {weight} 0" for literal, weight in weights.items()]
    lines += [" ".join(map(str, [*each, 0])) for each in clauses]
    return io.StringIO("\n".join([f"p cnf {variables} {len(clauses)}", more, *lines, ""]))


@needs_ganak
@pytest.mark.parametrize("seed", range(8))
def test_a_weighted_count_is_that_of_brute_force(seed):
    chance, clauses = random.Random(seed), list(random_formula(6, 4 + 3 * seed, 3, seed))
    shown = chance.sample(range(1, 8), chance.choice([4, 7]))
    weights = {
        sign * each: chance.choice([0, 0.1, 0.25, 0.5, 1, 2, 3, 7.5])
        for each in shown[1:]
        for sign in (1, -1)
    }
    models = {tuple(model[each - 1] for each in shown) for model in all_models(clauses, 7)}
    expected = sum(math.prod(weights.get(each, 1) for each in model) for model in models)
    source = weighted(clauses, 7, weights, f"c p show {' '.join(map(str, shown))} 0")
    assert count_models(source) == pytest.approx(expected, rel=1e-12, abs=0)


@needs_ganak
@pytest.mark.parametrize("exponent", [-200, 200])
def test_a_weighted_count_may_leave_the_range_of_a_float(exponent):
    weights = {sign * each: f"1e{exponent}" for each in range(1, 11) for sign in (1, -1)}
    count = count_models(weighted(list(chain(9)), 10, weights))
    assert float(count / Decimal(10) ** (10 * exponent)) == pytest.approx(chain_models(9))


@needs_ganak
def test_a_missing_weight_and_a_hidden_one_are_named_in_warnings(caplog):
    assert count_models(weighted([[1, 2]], 3, {1: "1/4", 3: 9}, "c p show 1 2 0")) == pytest.approx(1.25)
    assert "-1 has no weight" in caplog.text and "not shown are ignored" in caplog.text
