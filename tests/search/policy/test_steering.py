import math

import numpy as np
import pytest
from naive import mixed_formula, parity_chains

from randsat_par import Formula, WeightedFormula, solve_parallel
from randsat_par.algorithms.base import Settings
from randsat_par.algorithms.findings import LowerBound
from randsat_par.engine.collector import Collector
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.work import Report, Span, Work
from randsat_par.formula.formula import system_of
from randsat_par.formula.generate import random_formula, with_random_weights
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.soft_clauses import simplify_weighted
from randsat_par.runtime.stop import Stop
from randsat_par.search.options import MaxSatOptions, Options
from randsat_par.search.policy.plan import Plan

RANDOM = random_formula(300, 1280, 3, seed=1)
CIRCUIT = mixed_formula(300, {2: 200, 3: 600}, seed=1)
COVER = WeightedFormula([[each, each + 1] for each in range(1, 900)], [[-each] for each in range(1, 901)])
ENCODING = with_random_weights(mixed_formula(900, {2: 300, 3: 900}, 1), 800, 9, 1)


class Search:
    def __init__(self, formula):
        weighted = isinstance(formula, WeightedFormula)
        nothing = np.zeros(0, np.uint32)
        problem = (
            simplify_weighted(system_of(formula), nothing, Stop()).problem
            if weighted
            else Problem(system_of(formula).clauses)
        )
        plan = Plan(problem, Settings(1), MaxSatOptions() if weighted else Options(), None, Stop())
        self.ledger, self.steer = Ledger(plan.job(), Collector()), plan.steering(lambda: self.gap)
        self.logs = {log.algorithm.name: log for log in self.ledger.logs}
        self.ledger.logs[0].improvements, self.untouched = 1, set()

    def report(self, name, seconds, *findings, finished=()):
        self.logs[name].record(Report(0, finished, [], findings, seconds), [])

    def shares(self, age, best=1, lower_bound=0, workers=1):
        self.gap = best - lower_bound
        for log in self.ledger.logs:
            if log.best == math.inf or log in self.untouched:
                self.untouched.add(log)
                log.best = best if log.algorithm.name in ("ddfw", "sweep", "probsat", "walksat") else math.inf
        shares = self.steer(self.ledger, age, workers)
        assert sum(shares) == pytest.approx(1)
        return dict(zip(self.logs, shares, strict=True))


def test_a_solver_joins_only_once_its_share_would_have_covered_its_start():
    on_a_circuit, on_a_random_one = (Search(each).logs["cdcl"].member.delay for each in (CIRCUIT, RANDOM))
    assert 0.002 < on_a_circuit < 0.1 < on_a_random_one


def test_on_a_circuit_clause_learning_gains_as_the_walks_use_up_their_early_turn():
    search = Search(CIRCUIT)
    for name in "circuit", "parity", "counting", "lookahead":
        search.logs[name].futile = True
    early, search.logs["ddfw"].seconds = search.shares(1)["cdcl"], 1
    assert 0.2 < early < 0.5 < 0.85 < search.shares(1)["cdcl"] < 0.95


@pytest.mark.parametrize("variables", [300, 3000])
def test_on_a_circuit_the_walks_have_the_second_worker_and_on_a_large_one_later_leave_it_to_a_solver(
    variables,
):
    search = Search(mixed_formula(variables, {2: variables, 3: 2 * variables}, seed=1))
    for name in "circuit", "parity", "counting", "xorwalk", "lookahead":
        search.logs[name].futile = True
    assert search.shares(0.1, workers=2)["cdcl"] == 0.5
    search.logs["ddfw"].seconds = 4
    assert (search.shares(5, workers=2)["cdcl"] > 0.75) == (variables > 1000)


def test_the_search_for_inputs_gets_more_only_until_it_should_have_found_them():
    search = Search(CIRCUIT)
    looking, search.logs["circuit"].seconds = search.shares(1)["circuit"], 0.1
    assert looking > 5 * search.shares(1)["circuit"] > 0


def test_on_a_circuit_clause_learning_has_a_whole_worker():
    assert Search(CIRCUIT).shares(0.1)["cdcl"] < 0.3
    assert Search(CIRCUIT).shares(0.1, workers=2)["cdcl"] == 0.5


def test_the_walk_that_comes_closest_takes_time_from_the_other_walks_alone():
    search = Search(CIRCUIT)
    before = search.shares(0.1)
    for name, fewest in {"ddfw": 1, "sweep": 15, "probsat": 8, "walksat": 3}.items():
        search.logs[name].best = fewest
        search.untouched.clear()
    after = search.shares(0.1)
    assert after["ddfw"] > 1.6 * before["ddfw"]
    assert 0 < after["sweep"] < before["sweep"] / 4
    assert after["cdcl"] == pytest.approx(before["cdcl"])


def test_a_parity_formula_is_not_taken_for_a_random_one():
    parity = Formula(clause for clause in parity_chains(100) if len(clause) == 3)
    search = Search(parity)
    assert search.shares(1)["parity"] > 0.4
    search.logs["parity"].futile = True
    assert search.shares(1)["cdcl"] > 0.1 > Search(RANDOM).shares(10)["cdcl"] > 0


def test_the_lookahead_takes_over_when_its_end_is_in_sight_and_gives_way_when_it_stalls():
    search = Search(RANDOM)
    lookahead = search.logs["lookahead"]
    search.report("lookahead", 0.01)
    assert search.shares(1)["sweep"] > 0.85
    search.report("lookahead", 0.03, finished=[Span(0, lookahead.algorithm.units // 2, Work())])
    assert search.shares(1)["lookahead"] > 0.9
    search.report("lookahead", 0.09)
    assert search.shares(4)["sweep"] > 0.8


def test_auto_refutes_a_random_formula_though_the_walks_lead_at_first():
    result = solve_parallel(random_formula(220, 1000, 3, seed=1), seed=1)
    assert result.status == "UNSAT"
    assert result.stats.flips > 0


def test_surveys_fade_as_they_fail_and_are_dropped_if_they_do_not_converge():
    search = Search(random_formula(9000, 37_000, 3, seed=1))
    assert search.shares(1)["survey"] > 0.8
    search.logs["survey"].spans = [Span(0, 80, Work(tries=80))]
    assert 0 < search.shares(1)["survey"] < 0.3
    search.logs["survey"].futile = True
    assert search.shares(1)["survey"] == 0


def test_on_a_graph_rc2_must_earn_its_time_and_on_an_encoding_it_need_not():
    assert Search(COVER).shares(0.01, 450)["rc2"] == Search(COVER).shares(0.01, 450)["cdcl"] == 0
    far, near = (Search(COVER).shares(5, 450, lower_bound)["rc2"] for lower_bound in (0, 449))
    assert far < 0.1 < 0.5 < min(near, Search(ENCODING).shares(0.5, 450)["rc2"])


def test_rc2_gives_way_to_polishing_while_its_bound_stands_still():
    search = Search(ENCODING)
    fresh = search.shares(5, 450, 10)
    search.report("rc2", 3)
    stuck = search.shares(5, 450, 10)
    search.report("rc2", 0, LowerBound(11))
    risen = search.shares(5, 450, 11)
    assert stuck["rc2"] < fresh["rc2"] / 3 and stuck["cdcl"] > 0.6
    assert risen == pytest.approx(fresh)
