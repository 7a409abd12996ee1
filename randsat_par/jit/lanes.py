"""A kernel value that holds one bit for each of 512 walks.

It is LLVM's ``<8 x i64>``: one AVX-512 register, two of AVX2 or four of NEON. The lane count is the
same on every CPU, so a seed means the same walks everywhere. ``& | ^ ~`` act on each lane, and
``+ << >>`` on each 64-bit word. An integer on the right stands for eight copies of itself.

In memory, values are the *rows* of a flat int64 array from `allocate_rows`.
"""

import ctypes
from typing import Any, TypeAlias

import numpy as np

from randsat_par.jit.declarations import Array, Int, inline, intrinsic

WORDS = 8
LANES = 64 * WORDS
HALF_WORDS = WORDS // 2
ROW_BYTES = LANES // 8

Lanes: TypeAlias = Any


def allocate_rows(rows: int) -> Array:
    """Return zeroed rows, each within one cache line."""
    padded = np.zeros((rows + 1) * WORDS, np.int64)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(padded.data)) % ROW_BYTES // 8
    return padded[skip : skip + rows * WORDS]


def aligned_copy(array: Array) -> Array:
    """Return a writable copy of any array, placed as `allocate_rows` places its own."""
    copy = allocate_rows(-(-array.nbytes // ROW_BYTES)).view(array.dtype)[: array.size].reshape(array.shape)
    copy[...] = array
    return copy


@intrinsic
def load_at(array: Array, index: Int) -> Lanes:
    """Load the 64 bytes that begin at an item. Tables hold such indices, to save the hot loops a shift."""


@intrinsic
def store_at(array: Array, index: Int, value: Lanes) -> None:
    """Store a value in the 64 bytes that begin at an item."""


@intrinsic
def splat(word: Int) -> Lanes:
    """Return eight copies of a word: 0 gives no lane and -1 every lane."""


@intrinsic
def load_half_at(array: Array, index: Int) -> Lanes:
    """Load a value of 256 lanes. It takes the same operations as a whole one, but the two do not mix."""


@intrinsic
def splat_half(word: Int) -> Lanes:
    """Return four copies of a word."""


@intrinsic
def majority(first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    """Return the lanes that are set in at least two of three whole values. AVX-512 needs one instruction."""


@intrinsic
def any_lane(value: Lanes) -> Int:
    """Say whether a lane is set."""


@intrinsic
def count_by_word(value: Lanes) -> Lanes:
    """Replace each word by its number of set lanes."""


@intrinsic
def sum_words(value: Lanes) -> Int:
    """Add up the words."""


@intrinsic
def word_of(value: Lanes, index: Int) -> Int:
    """Return one of the words."""


@inline
def load(rows: Array, row: Int) -> Lanes:
    return load_at(rows, row * WORDS)


@inline
def store(rows: Array, row: Int, value: Lanes) -> None:
    store_at(rows, row * WORDS, value)


@inline
def select(mask: Lanes, where_set: Lanes, where_clear: Lanes) -> Lanes:
    return (mask & where_set) | (~mask & where_clear)


@inline
def count(value: Lanes) -> Int:
    """Return the number of set lanes."""
    return sum_words(count_by_word(value))


@inline
def first_lane(value: Lanes) -> Int:
    """Return the number of the lowest set lane, or -1."""
    for lane in range(LANES):
        if word_of(value, lane >> 6) >> (lane & 63) & 1:
            return lane
    return -1


@inline
def lowest_lanes(value: Lanes, limit: Int, scratch: Array) -> Lanes:
    """Keep only the lowest `limit` set lanes. `scratch` is one row."""
    for index in range(WORDS):
        word, kept = word_of(value, index), 0
        while word and limit > 0:
            kept |= word & -word
            word &= word - 1
            limit -= 1
        scratch[index] = kept
    return load(scratch, 0)


@inline
def increment(counter: Array, where: Lanes) -> Lanes:
    """Add 1 in some lanes of a counter that has one row a binary digit; return those that overflow."""
    for digit in range(len(counter) // WORDS):
        bits = load(counter, digit)
        store(counter, digit, bits ^ where)
        where &= bits
    return where


@inline
def total(counter: Array) -> Int:
    """Add up a counter's lanes."""
    sums = splat(0)
    for digit in range(len(counter) // WORDS):
        sums += count_by_word(load(counter, digit)) << digit
    return sum_words(sums)


@inline
def add_rows(counter: Array, rows: Array, size: Int) -> tuple[Lanes, Int]:
    """Add the first `size` of `rows` to a counter, overwriting them.

    Return the lanes that overflow, and the number of bits that were set in those rows.

    Full adders halve the rows at each digit, so the cost of a row does not grow with the digits.
    """
    digits, added = len(counter) // WORDS, -total(counter)
    for digit in range(digits):
        bits = load(counter, digit)
        store(rows, size, splat(0))
        size = (size + 1) // 2
        for pair in range(size):
            first, second = load(rows, 2 * pair), load(rows, 2 * pair + 1)
            store(rows, pair, select(first ^ second, bits, first))
            bits ^= first ^ second
        store(counter, digit, bits)
    overflow = splat(0)
    for row in range(size):
        overflow |= load(rows, row)
        added += count(load(rows, row)) << digits
    return overflow, added + total(counter)


def read_lane(rows: Array, lane: int) -> Array:
    """Return one lane's bit from every row, as bytes."""
    return (rows[lane >> 6 :: WORDS] >> (lane & 63) & 1).astype(np.uint8)


def read_lanes(rows: Array) -> Array:
    """Transpose a table of rows: the result has a line for each lane, with a byte for each row."""
    return np.ascontiguousarray(
        np.unpackbits(np.ascontiguousarray(rows).view(np.uint8), 1, bitorder="little").T
    )


def lowest_lane(row: Array) -> int:
    """Return the number of the first lane that is set in a row."""
    bits = int.from_bytes(row[:WORDS].tobytes(), "little")
    return max(0, (bits & -bits).bit_length() - 1)
