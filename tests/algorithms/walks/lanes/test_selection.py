import numpy as np
import pytest
from naive import lane_bits

from randsat_par.algorithms.walks.lanes.selection import SCRATCH_ROWS, add_trouble, copy_winners
from randsat_par.jit.compiler import kernel
from randsat_par.jit.lanes import WORDS, allocate_rows, load


@kernel
def select_by(troubles, truth, margin, turn, scratch):
    for row in range(len(troubles) // WORDS):
        add_trouble(scratch, row, load(troubles, row))
    copy_winners(truth, margin, turn, scratch)


@pytest.mark.parametrize(("margin", "turn"), [(0, 0), (3, 4), (9, 6), (4095, 7)])
def test_a_lane_is_replaced_just_if_its_rival_is_better_by_more_than_the_margin(margin, turn):
    troubles, values = (
        np.random.default_rng(rows).integers(-(2**63), 2**63, (rows, WORDS)) for rows in (90, 20)
    )
    truth, scratch = np.stack([values, ~values], axis=1).ravel(), allocate_rows(SCRATCH_ROWS)
    before, trouble = lane_bits(truth), lane_bits(troubles.ravel()).sum(axis=0).astype(int)
    select_by(troubles.ravel(), truth, margin, turn, scratch)
    rivals = np.roll(np.arange(512), -64 * (1 + turn % 7))
    assert (lane_bits(truth) == np.where(trouble > trouble[rivals] + margin, before[:, rivals], before)).all()
    assert not scratch[: -2 * WORDS].any()
