import itertools
import pickle

import psutil
import pytest
from naive import count_false, endless
from shell import eventually, gone

from randsat_par import Formula, iter_models, solve_many
from randsat_par.engine import remote_calls
from randsat_par.formula.generate import random_formula
from randsat_par.runtime.stop import Stop
from randsat_par.search.options import Options
from randsat_par.search.streams import first_pass
from randsat_par.search.streams.attempts import PackedAttempts
from randsat_par.search.streams.formulas import FormulaStream
from randsat_par.search.streams.parcels import Bundle


def test_an_error_belongs_to_its_own_formula(write, tmp_path):
    first, missing, bad, last = solve_many([[[1]], tmp_path / "missing.cnf", [[1.5]], write("1 0 -1 0")])
    assert (first.model, type(missing), type(bad), last.status) == (
        [1],
        FileNotFoundError,
        TypeError,
        "UNSAT",
    )


def test_one_worker_reads_the_stream_no_further_than_needed():
    seeds = itertools.count()
    results = solve_many((random_formula(50, 150, 3, seed) for seed in seeds), workers=1)
    assert [result.status for result in itertools.islice(results, 5)] == ["SAT"] * 5
    assert next(seeds) == 5


def test_formulas_and_results_are_the_same_after_they_have_travelled():
    wide = Formula([[1, -40_000], [40_000]])
    odd = [
        Formula([["rain", "-wet"], ["wet"]]),
        Formula(xors=[[1, 2]]),
        Formula([[1], [-1]]),
        Formula([]),
        [[0]],
    ]
    for sources in [*(random_formula(30 + each, 90, 3, each) for each in range(3)), *odd], [wide]:
        bundle = pickle.loads(pickle.dumps(Bundle.of(sources)))
        assert list(bundle.unpack()) == sources
        attempts = list(first_pass.attempt_each(sources, Options(), first_pass.one_worker(), Stop(), False))
        assert PackedAttempts.of(attempts).unpack() == attempts


def test_bad_arguments_are_refused_at_the_call():
    with pytest.raises(TypeError, match="iterable of formulas"):
        solve_many("formula.cnf")
    with pytest.raises(ValueError, match="one search"):
        iter_models([[1]], checkpoint="search.ckpt")


@pytest.fixture
def sent(monkeypatch):
    """The remote calls that have gone to other processes."""
    sent, send = [], remote_calls.ProcessRunners.send
    monkeypatch.setattr(
        remote_calls.ProcessRunners, "send", lambda *given: sent.append(send(*given)) or sent[-1]
    )
    return sent


def test_an_endless_stream_of_every_kind_is_spread_in_order_and_read_only_so_far_ahead(sent, write, caplog):
    read, reused, mended = [], [], write("p cnf 1 1\n1 0\n2 0")

    def stream():
        for number in itertools.count(1):
            read.append(number)
            reused[:] = [[number]]
            yield [reused, iter([[number]]), mended, [[0]], mended.with_name("missing")][number % 5]

    before = set(psutil.Process().children())
    for number, outcome in enumerate(results := solve_many(stream(), workers=2), 1):
        assert read[-1] <= number + 600
        if number % 5 < 3:
            assert outcome.model[-1] == (2 if number % 5 == 2 else number)
        else:
            assert type(outcome) is (ValueError if number % 5 == 3 else FileNotFoundError)
        if len(sent) > 30 and number % 5 == 4:
            break
    results.close()
    assert sum(bool(call.outcome) for call in sent) > 20
    assert caplog.text.count("says 1 clauses") >= number // 5
    assert set(psutil.Process().children()) == before


@pytest.mark.slow
def test_a_process_serves_the_next_stream_is_replaced_if_killed_and_ends_when_long_idle(sent, monkeypatch):
    easy, before = random_formula(50, 150, 3, seed=1), set(psutil.Process().children())

    def helpers_after_a_stream():
        sent.clear()
        stream = itertools.takewhile(lambda _: len(sent) < 3, itertools.repeat(easy))
        assert not any(count_false(easy, result.model) for result in solve_many(stream, workers=2))
        return set(psutil.Process().children()) - before

    (first,) = helpers_after_a_stream()
    assert helpers_after_a_stream() == {first}
    first.kill()
    eventually(lambda: gone(first))
    monkeypatch.setattr(remote_calls, "_IDLE_SECONDS", 1)
    (second,) = helpers_after_a_stream()
    eventually(lambda: gone(second))


@pytest.mark.slow
def test_a_formula_that_resists_gets_every_worker_and_a_killed_process_loses_nothing(sent):
    easy, before = random_formula(50, 150, 3, seed=1), set(psutil.Process().children())

    def stream():
        yield from itertools.takewhile(lambda _: len(sent) < 5, itertools.repeat(easy))
        yield endless()
        for child in set(psutil.Process().children()) - before:
            child.kill()
        yield from [easy] * 50
        raise KeyError("the stream's own")

    results = []
    with pytest.raises(KeyError):
        results.extend(solve_many(stream(), workers=2, timeout=0.6))
    assert (results[-51].status, results[-51].stats.workers) == ("UNKNOWN", 2)
    assert not any(count_false(easy, result.model) for result in results[:-51] + results[-50:])


def test_at_the_streams_end_the_caller_takes_back_what_waits_behind_a_slow_process(sent, monkeypatch):
    easy, before, taken = random_formula(50, 150, 3, seed=1), set(psutil.Process().children()), []
    take_back, slow = FormulaStream._take_back, []

    def stream():
        yield from itertools.takewhile(lambda _: not sent, itertools.repeat(easy))
        slow.extend(set(psutil.Process().children()) - before)
        slow[0].suspend()
        yield from [easy] * 300

    def watch(spreader):
        taken.append(take_back(spreader))
        if not taken[-1] and slow:
            slow.pop().resume()
        return taken[-1]

    monkeypatch.setattr(FormulaStream, "_take_back", watch)
    assert not any(count_false(easy, result.model) for result in solve_many(stream(), workers=2))
    assert any(taken)
