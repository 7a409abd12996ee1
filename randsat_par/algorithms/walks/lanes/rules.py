"""The constants of `sweep`, which depend on the clauses' length."""

from typing import NamedTuple

from randsat_par.algorithms.walks.lanes.selection import Selection
from randsat_par.formula.problem import NEARLY_PAIRS


class SweepRule(NamedTuple):
    """A flip's chance is at most exp(-steepness * (broken - allowance - credit * (mended - 1)))."""

    steepness: float
    allowance: float
    credit: float
    surest: float = 0.995
    """The highest chance that any flip has. If flips were certain, a lane could circle for ever."""
    period: int = 0
    margin: float = 0.5
    """`period` and `margin` are for `Selection`.

    The margin is multiplied by the square root of the formula's size, because the chance differences in
    trouble between lanes grow at that rate.
    """
    weighing: int = 96
    doubled: float = 0.16
    cooling: int = 11
    """These three are for `stress`. The heat is updated every `weighing` sweeps.

    Then each clause loses 1 / `cooling` of its heat, and `doubled` clauses per variable count twice.
    """
    sweeps: int = 1500
    """The fewest sweeps in a try."""
    spread: float = 1.0
    """How far the tries differ in their allowance. Random formulas are so alike that little is needed."""

    def selection(self, variables: int, mean_length: float) -> Selection:
        return Selection(self.period, round(self.margin * (variables * mean_length) ** 0.5))


# fmt: off
UNIFORM = {
    #            the chance of a flip     selection  stress         sweeps, spread
    3: SweepRule(4.26, 1.59, 1.06, 0.989, 4,   0.58, 64,  0.5,   3, 1000,   0.5),
    5: SweepRule(2.5,  1.33, 1.0,  0.995, 200, 0.7,  96,  0.16,  8, 1500,   0.3),
    7: SweepRule(2.45, 1.55, 0.88, 0.99,  163, 0.6,  150, 0.078, 6, 1050,   0.2),
}
"""The rules for random k-SAT, tuned on generated formulas at the threshold."""
# fmt: on
_MIXED = {
    2: SweepRule(2.7, 1.5, 0.0),
    3: SweepRule(2.9, 1.24, 1.38, surest=0.97),
    4: SweepRule(4.8, 1.62, 1.5),
    5: SweepRule(2.45, 1.28, 1.4),
    6: SweepRule(2.6, 1.45, 1.05),
    7: SweepRule(2.2, 1.22, 1.35),
    8: SweepRule(2.3, 0.95, 1.2),
}
"""The rules for other formulas, by the clauses' mean length.

They were set by hand on the benchmark's families, where selection hurt more than it helped.
"""
_FOR_PAIRS = SweepRule(3.0, 0.9, 0.5)


def rule_for(mean_length: float, *, random: bool) -> SweepRule:
    if random and mean_length in UNIFORM:
        return UNIFORM[int(mean_length)]
    return _FOR_PAIRS if mean_length < NEARLY_PAIRS else _MIXED[min(max(round(mean_length), 2), 8)]
