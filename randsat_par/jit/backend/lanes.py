"""The LLVM code behind `jit.lanes`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from randsat_par.jit.lanes import HALF_WORDS, ROW_BYTES, WORDS

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_MAJORITY_TABLE = 0b11101000


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, words: int) -> None:
        super().__init__(f"Lanes{64 * words}")
        self.vector = ir.VectorType(_I64, words)


_LANES, _HALF = _LanesType(WORDS), _LanesType(HALF_WORDS)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _align_frame(builder: Any, vector: Any) -> None:
    """Align a kernel's stack frame, or LLVM may spill vectors across cache lines.

    Such spills cost up to a quarter of the speed. The alignment needs a call of `splat` in the
    kernel itself, because inlining a helper drops the attribute.
    """
    if vector.count == WORDS:
        builder.function.attributes.add("nounwind")  # llvmlite prints the alignment only with an attribute.
        builder.function.attributes.alignstack = ROW_BYTES


def _pointer(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    """Emit the address of a value, from a call's first two arguments: an array and an item's index."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        items = 64 * vector.count // signature.args[0].dtype.bitwidth
        for index in (args[1], builder.add(args[1], _I64(items - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [args[1]]), vector.as_pointer())


def _broadcast(builder: Any, word: Any, vector: Any) -> Any:
    single = builder.insert_element(vector(None), word, _I32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_I32, vector.count)(None))


def _call_llvm(builder: Any, name: str, result: Any, value: Any) -> Any:
    kind, name = ir.FunctionType(result, [value.type]), f"llvm.{name}.v{value.type.count}i64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, args, signature.return_type.vector), align=1)


def _emit_splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    _align_frame(builder, signature.return_type.vector)
    return _broadcast(builder, args[0], signature.return_type.vector)


def load_at(_: Any, array: Any, index: Any) -> Any:
    return _LANES(array, types.int64), _emit_load


def load_half_at(_: Any, array: Any, index: Any) -> Any:
    return _HALF(array, types.int64), _emit_load


def store_at(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature, args, value.vector), align=1)

    return types.void(array, types.int64, value), emit


def splat(_: Any, word: Any) -> Any:
    return _LANES(types.int64), _emit_splat


def splat_half(_: Any, word: Any) -> Any:
    return _HALF(types.int64), _emit_splat


def majority(_: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one, two, three = args
        if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
            return builder.or_(builder.and_(one, two), builder.and_(builder.xor(one, two), three))
        # LLVM does not find this instruction by itself, since it joins only two operations at a time.
        kind = ir.FunctionType(one.type, [one.type] * 3 + [_I32])
        by_table = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.pternlog.q.512")
        return builder.call(by_table, [*args, _I32(_MAJORITY_TABLE)])

    return _LANES(_LANES, _LANES, _LANES), emit


def any_lane(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned("!=", _call_llvm(builder, "vector.reduce.or", _I64, args[0]), _I64(0))

    return types.boolean(value), emit


def count_by_word(_: Any, value: Any) -> Any:
    return value(value), lambda _, builder, __, args: _call_llvm(builder, "ctpop", value.vector, args[0])


def sum_words(_: Any, value: Any) -> Any:
    return types.int64(value), lambda _, builder, __, args: _call_llvm(
        builder, "vector.reduce.add", _I64, args[0]
    )


def word_of(_: Any, value: Any, index: Any) -> Any:
    return types.int64(value, types.int64), lambda _, builder, __, args: builder.extract_element(*args)


def _define_operator(python_operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return (
            left
            if isinstance(left, _LanesType) and (right == left or isinstance(right, types.Integer))
            else None
        )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = args
        if isinstance(signature.args[1], types.Integer):
            right = _broadcast(
                builder, context.cast(builder, right, signature.args[1], types.int64), left.type
            )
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
type_callable(operator.invert)(lambda context: lambda value: value if isinstance(value, _LanesType) else None)
lower_builtin(operator.invert, _LanesType)(
    lambda _, builder, __, args: builder.xor(args[0], _broadcast(builder, _I64(-1), args[0].type))
)
