"""Copying good lanes over bad ones: the scheme known as "go with the winners".

A lane's *trouble* is the number of its variables that a sweep found in a false clause. Each lane is compared
with the same bit of another word, so the lanes form 64 groups of 8, and one lane cannot replace them all.
On random 3-SAT this halves the sweeps to a model, which swapping noise levels or restarting lanes does not.
"""

from typing import NamedTuple

import numpy as np

from randsat_par.jit.compiler import Array, Int, inline
from randsat_par.jit.lanes import WORDS, Lanes, any_lane, load, load_at, select, splat, store

_DIGITS, _LOW_DIGITS = 12, 3
_CARRIES, _WRAPPED = _DIGITS, _DIGITS + 1
SCRATCH_ROWS = _DIGITS + 3
"""A row for each binary digit of the trouble, one for the carries out of its low digits, and two for rotating
the words of a value."""


class Selection(NamedTuple):
    period: int
    """The sweeps between two selections. With 0, the lanes stay independent."""
    margin: int
    """A lane is replaced by one whose trouble is lower by more than this."""


@inline
def _carry(scratch: Array, first: Int, end: Int, lanes: Lanes) -> Lanes:
    for digit in range(first, end):
        bits = load(scratch, digit)
        store(scratch, digit, bits ^ lanes)
        lanes &= bits
    return lanes


@inline
def _pass_carries_on(scratch: Array) -> None:
    _carry(scratch, _LOW_DIGITS, _DIGITS, load(scratch, _CARRIES))
    store(scratch, _CARRIES, splat(0))


@inline
def add_trouble(scratch: Array, number: Int, lanes: Lanes) -> None:
    """Add 1 in some lanes. The calls are numbered, since a lane's low digits overflow only once in eight."""
    store(scratch, _CARRIES, load(scratch, _CARRIES) | _carry(scratch, 0, _LOW_DIGITS, lanes))
    if not number & (1 << _LOW_DIGITS) - 1:
        _pass_carries_on(scratch)


@inline
def _rotated(first: Lanes, second: Lanes, words: Int, scratch: Array) -> Lanes:
    """Return the 8 words that begin so many words into `first`, and go on into `second`."""
    store(scratch, _WRAPPED, first)
    store(scratch, _WRAPPED + 1, second)
    return load_at(scratch, _WRAPPED * WORDS + words)


@inline
def copy_winners(truth: Array, margin: Int, turn: Int, scratch: Array) -> None:
    """Replace each lane that is worse than its rival by more than `margin`, and clear the trouble."""
    words, carry, lost = 1 + turn % (WORDS - 1), splat(0), splat(0)
    _pass_carries_on(scratch)
    for digit in range(_DIGITS):
        own, handicap = load(scratch, digit), splat(-np.int64(margin >> digit & 1))
        rival = _rotated(own, own, words, scratch)
        lost = select(own ^ rival ^ handicap ^ carry, own, lost)
        carry = select(rival ^ handicap, carry, rival)
        store(scratch, digit, splat(0))
    lost &= ~carry
    # A variable's row is followed by its negation's. A load across the two rotates it, and negates a part.
    negated = _rotated(splat(0), splat(-1), words, scratch)
    for literal in range(0, len(truth) // WORDS if any_lane(lost) else 0, 2):
        value = select(lost, load_at(truth, literal * WORDS + words) ^ negated, load(truth, literal))
        store(truth, literal, value)
        store(truth, literal + 1, ~value)
