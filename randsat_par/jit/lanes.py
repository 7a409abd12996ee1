"""A kernel value that holds one bit for each of 512 walks.

It is LLVM's ``<8 x i64>``: one AVX-512 register, two of AVX2 or four of NEON. The lane count is the
same on every CPU, so a seed means the same walks everywhere. ``& | ^ ~`` act on each lane, and
``+ << >>`` on each 64-bit word. An integer on the right stands for eight copies of itself.

In memory, values are the *rows* of a flat int64 array from `allocate_rows`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from randsat_par.jit.compiler import Array, Int, inline, intrinsic

WORDS = 8
LANES = 64 * WORDS
ROW_BYTES = LANES // 8

Lanes: TypeAlias = Any

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I64, WORDS)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def allocate_rows(rows: int) -> Array:
    """Return zeroed rows, each within one cache line."""
    padded = np.zeros((rows + 1) * WORDS, np.int64)
    skip = -padded.__array_interface__["data"][0] % ROW_BYTES // 8
    return padded[skip : skip + rows * WORDS]


def aligned_copy(array: Array) -> Array:
    """Return a writable copy of any array, placed as `allocate_rows` places its own."""
    copy = allocate_rows(-(-array.nbytes // ROW_BYTES)).view(array.dtype)[: array.size].reshape(array.shape)
    copy[...] = array
    return copy


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Emit the address of a value, from a call's first two arguments: an array and an item's index."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        items = ROW_BYTES * 8 // signature.args[0].dtype.bitwidth
        for index in (args[1], builder.add(args[1], _I64(items - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [args[1]]), _VECTOR.as_pointer())


def _broadcast(builder: Any, word: Any) -> Any:
    single = builder.insert_element(_VECTOR(None), word, _I32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_I32, WORDS)(None))


def _call_llvm(builder: Any, name: str, result: Any, value: Any) -> Any:
    kind = ir.FunctionType(result, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8i64"), [value])


@intrinsic
def load_at(_: Any, array: Any, index: Any) -> Any:
    """Load the 64 bytes that begin at an item. Tables hold such indices, to save the hot loops a shift."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args), align=1)

    return _LANES(array, types.int64), emit


@intrinsic
def store_at(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature, args), align=1)

    return types.void(array, types.int64, _LANES), emit


@intrinsic
def splat(_: Any, word: Any) -> Any:
    """Return eight copies of a word: 0 gives no lane and -1 every lane."""
    return _LANES(types.int64), lambda context, builder, signature, args: _broadcast(builder, args[0])


@intrinsic
def count_by_word(_: Any, value: Any) -> Any:
    """Replace each word by its number of set lanes."""
    return _LANES(_LANES), lambda _, builder, __, args: _call_llvm(builder, "ctpop", _VECTOR, args[0])


@intrinsic
def sum_words(_: Any, value: Any) -> Any:
    return types.int64(_LANES), lambda _, builder, __, args: _call_llvm(
        builder, "vector.reduce.add", _I64, args[0]
    )


@intrinsic
def word_of(_: Any, value: Any, index: Any) -> Any:
    return types.int64(_LANES, types.int64), lambda _, builder, __, args: builder.extract_element(*args)


def _define_operator(python_operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES if left == _LANES and isinstance(right, _LanesType | types.Integer) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = args
        if signature.args[1] != _LANES:
            right = _broadcast(builder, context.cast(builder, right, signature.args[1], types.int64))
        return getattr(builder, instruction)(left, right)

    for python_operator in python_operators:
        type_callable(python_operator)(lambda context: typer)
        lower_builtin(python_operator, _LanesType, _LanesType)(emit)
        lower_builtin(python_operator, _LanesType, types.Integer)(emit)


_define_operator((operator.and_, operator.iand), "and_")
_define_operator((operator.or_, operator.ior), "or_")
_define_operator((operator.xor, operator.ixor), "xor")
_define_operator((operator.add, operator.iadd), "add")
_define_operator((operator.lshift,), "shl")
_define_operator((operator.rshift,), "lshr")
type_callable(operator.invert)(lambda context: lambda value: _LANES if value == _LANES else None)
lower_builtin(operator.invert, _LanesType)(
    lambda _, builder, __, args: builder.xor(args[0], _broadcast(builder, _I64(-1)))
)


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


def read_lane(rows: Array, lane: int) -> Array:
    """Return one lane's bit from every row, as bytes."""
    return (rows[lane >> 6 :: WORDS] >> (lane & 63) & 1).astype(np.uint8)
