import pytest

from randsat_par.engine.cluster.hosts import Hosts
from randsat_par.engine.work import Batch, Piece


def batch(ticket, *, resident, unit=0):
    return Batch(ticket, int(resident), (Piece(unit, unit + 1),), 1.0, 0, resident)


@pytest.mark.parametrize(
    ("resident", "reported", "told_later"), [(True, True, False), (True, False, True), (False, True, True)]
)
def test_a_solver_that_goes_down_with_its_host_is_one_loss_whatever_ran_there(resident, reported, told_later):
    hosts = Hosts()
    home = hosts.assign(batch(0, resident=True), set())
    assert hosts.assign(batch(1, resident=resident), set()) == home
    assert hosts.drop(1, reported=reported) == home
    assert [hosts.was_evicted(batch(ticket, resident=True)) for ticket in (2, 3)] == [told_later, False]
    assert hosts.assign(batch(3, resident=True), set()) not in (home, None)


@pytest.mark.parametrize(("failed", "told_later"), [([0], [False, True]), ([0, 1], [False, False])])
def test_two_solvers_that_share_a_host_are_one_loss_each(failed, told_later):
    hosts = Hosts()
    homes = {hosts.assign(batch(unit, resident=True, unit=unit), {0, 1}, most=1) for unit in (0, 1)}
    assert {hosts.drop(ticket, reported=True) for ticket in failed} == homes
    assert [hosts.was_evicted(batch(2, resident=True, unit=unit)) for unit in (0, 1)] == told_later
