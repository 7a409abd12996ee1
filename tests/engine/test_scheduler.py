"""The real scheduler, ledger and kernels, with the order and the fate of batches left to chance."""

import collections
import random

import pytest
from naive import build, endless, unsatisfiable

from randsat_par.engine.collector import Collector
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.member_log import first_model
from randsat_par.engine.scheduler import MOST_LOSSES, Scheduler, Sizing
from randsat_par.engine.work import Job, Loss, Member, Report
from randsat_par.engine.worker import run_batch
from randsat_par.formula.generate import random_formula
from randsat_par.runtime.stop import Stop


class FirstAnswer(Collector):
    def __init__(self, in_order):
        self.in_order = in_order

    def is_done(self, logs):
        return bool(first_model(logs, in_order=self.in_order)) or any(log.refuted for log in logs)


def play(members, workers, seed, *, mishaps=0.0, rounds=10**9, deterministic=False):
    job, chance, out = Job(members, copy_states=True), random.Random(seed), []
    scheduler = Scheduler(ledger := Ledger(job, FirstAnswer(deterministic)))
    spent = collections.Counter()
    while rounds and not ledger.closed:
        rounds -= 1
        while len(out) < workers and (batch := scheduler.next_batch(Sizing(workers, 3e-4, 3e-4), 0)):
            out.append(batch)
        batch = out.pop(chance.randrange(len(out)))
        report = run_batch(job, batch, Stop())
        if chance.random() < mishaps:
            scheduler.give_up(batch.ticket)
        scheduler.settle(report)
        scheduler.settle(report)
        spent[batch.member] += report.seconds
    return ledger, spent


@pytest.mark.parametrize("name", ["schoening", "probsat", "backtrack"])
@pytest.mark.slow
def test_lost_late_and_repeated_reports_change_no_count(name):
    limits = {"schoening": {"max_restarts": 20_000}, "probsat": {"max_restarts": 40}}.get(name, {})
    members = [
        Member(
            build(name, unsatisfiable(150), flips_per_restart=500 if name == "schoening" else None, **limits)
        )
    ]
    alone = play(members, 1, seed=0)[0]
    for seed in range(3):
        crowd = play(members, 7, seed, mishaps=0.3)[0]
        assert crowd.logs[0].spans == alone.logs[0].spans
        assert not crowd.logs[0].paused
    assert alone.work.steps > 0
    assert alone.logs[0].refuted == (name == "backtrack")


def test_a_deterministic_answer_survives_any_order_and_losses():
    formula = random_formula(300, 1245, 3, seed=2)
    members = [Member(build(name, formula, flips_per_restart=2000), 0.5) for name in ("probsat", "walksat")]
    ledgers = [play(members, 1 + seed, seed, mishaps=0.2, deterministic=True)[0] for seed in range(8)]
    winners = [first_model(ledger.logs, in_order=True) for ledger in ledgers]
    assert len({(log.algorithm, log.model.values.tobytes()) for log in winners}) == 1


@pytest.mark.slow
def test_the_ledger_does_not_grow_with_the_run():
    log = play([Member(build("probsat", endless(), flips_per_restart=300))], 8, 1, rounds=3000)[0].logs[0]
    assert log.prefix.end > 1000
    assert len(log.spans) + len(log.paused) < 100


def test_batches_follow_the_shares():
    members = [Member(build("probsat", endless()), 0.9), Member(build("ddfw", endless()), 0.1)]
    scheduler = Scheduler(Ledger(Job(members), Collector()))
    handed = collections.Counter(scheduler.next_batch(Sizing(1000, 1, 1), 0).member for _ in range(1000))
    assert handed[1] in (100, 101)


def test_a_failure_that_repeats_ends_the_search_with_its_cause():
    scheduler = Scheduler(Ledger(Job([Member(build("probsat", endless()))]), Collector()))
    for _ in range(MOST_LOSSES - 1):
        scheduler.lose(Loss(scheduler.next_batch(Sizing(1, 1, 1), 0).ticket, "out of cheese"))
    with pytest.raises(RuntimeError, match="out of cheese"):
        scheduler.lose(Loss(scheduler.next_batch(Sizing(1, 1, 1), 0).ticket, "out of cheese"))


def test_a_solver_that_answers_between_its_crashes_still_loses_its_share_at_the_third():
    members = [Member(build("cdcl", endless()), 0.9), Member(build("probsat", endless()), 0.1)]
    scheduler, crashes = Scheduler(Ledger(Job(members), Collector())), 0
    for turn in range(100):
        batch = scheduler.next_batch(Sizing(1, 1, 1), 0)
        if batch.resident and turn % 2:
            scheduler.lose(Loss(batch.ticket, "out of cheese"))
            crashes += 1
        else:
            scheduler.settle(
                Report(batch.ticket, [], [each._replace(losses=0) for each in batch.pieces], seconds=1)
            )
    assert crashes == 3


@pytest.mark.parametrize(("name", "must_wait"), [("cubes", True), ("walksat", False)])
def test_a_long_first_batch_is_held_against_cubes_alone(name, must_wait):
    members = [Member(build(each, endless()), share=0.5) for each in (name, "probsat")]
    scheduler, sizing = Scheduler(Ledger(Job(members), Collector())), Sizing(1, 0.01, 0.01)
    served = []
    for seconds in [2.0] + [0.01] * 10:
        served.append((batch := scheduler.next_batch(sizing, 1)).member)
        scheduler.settle(Report(batch.ticket, [], list(batch.pieces), seconds=seconds))
    assert served[0] == 0
    assert (0 not in served[1:]) == must_wait
