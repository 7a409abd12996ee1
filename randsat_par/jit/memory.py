"""Memory access inside kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from randsat_par.jit.compiler import intrinsic


class _ShortRangeType(types.SimpleIteratorType):  # type: ignore[misc]
    pass


_SHORT_RANGE = _ShortRangeType("ShortRange", types.uint64)
_FIELDS = [("next", types.EphemeralPointer(types.uint64)), ("end", types.uint64)]
register_model(_ShortRangeType)(lambda manager, kind: models.StructModel(manager, kind, _FIELDS))


@intrinsic
def short_range(_: Any, start: Any, end: Any) -> Any:
    """Like `range`, for a loop of a few rounds.

    LLVM unrolls any loop that it can count, and a short one then costs several mispredicted exits in
    place of one. This range hides its counter. It is also unsigned, because numba tests every signed
    index for wrapping round.
    """
    return _SHORT_RANGE(types.uint64, types.uint64), _emit_short_range


def _emit_short_range(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    iterator = context.make_helper(builder, _SHORT_RANGE)
    iterator.next, iterator.end = cgutils.alloca_once_value(builder, args[0]), args[1]
    return iterator._getvalue()


def _next_in_short_range(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, _SHORT_RANGE, args[0])
    index = builder.load(iterator.next)
    result.set_valid(builder.icmp_unsigned("<", index, iterator.end))
    result.yield_(index)
    hide = ir.FunctionType(index.type, [index.type])
    with builder.if_then(result.is_valid()):
        builder.store(
            builder.asm(hide, "", "=r,0", [builder.add(index, index.type(1))], False), iterator.next
        )


lower_builtin("getiter", _ShortRangeType)(lambda context, builder, signature, args: args[0])
lower_builtin("iternext", _ShortRangeType)(iternext_impl(RefType.UNTRACKED)(_next_in_short_range))


@intrinsic
def span(_: Any, starts: Any, index: Any) -> Any:
    """Return the positions of one list among many that lie end to end, as a `short_range`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(starts)(context, builder, args[0])
        after = builder.add(args[1], args[1].type(1))
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, after, array.nitems)
        ends = (builder.load(builder.gep(array.data, [item])) for item in (args[1], after))
        return _emit_short_range(context, builder, signature, [builder.zext(end, after.type) for end in ends])

    return _SHORT_RANGE(starts, types.int64), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the CPU to begin loading an item. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        i32 = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, i32(0), i32(3), i32(1)])  # To read, into every level, as data.

    return types.void(array, types.int64), emit


@intrinsic
def read_shared(_: Any, flag: Any) -> Any:
    """Read a byte that another thread may write, which the compiler must not hoist out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.load_atomic(data, "monotonic", 1)

    return types.uint8(flag), emit
