"""Machine operations that numba does not offer. LLVM makes them for any processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

SIDE = 8
intrinsic: Callable[[Any], Callable[..., None]] = extending.intrinsic  # callers omit `typing`


@intrinsic
def transpose_square(
    typing: Any, values: Any, steps: Any, cell: Any, tile: Any, start: Any, depth: Any
) -> Any:
    """tile[start + c * depth + t] = values[steps[t], cell + c], for c and t below SIDE.

    The cells must lie side by side in memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _, _, cell, _, start, depth = arguments

        def address(argument: int, *indices: Any) -> Any:
            return _address(
                context, builder, signature.args[argument], arguments[argument], indices
            )

        own_steps = [builder.load(address(1, depth.type(t))) for t in range(SIDE)]
        rows = [_load(builder, address(0, step, cell)) for step in own_steps]
        for _ in range(SIDE.bit_length() - 1):  # perfect shuffles, which end in the transpose
            pairs = zip(rows[: SIDE // 2], rows[SIDE // 2 :], strict=True)
            rows = [
                builder.shuffle_vector(a, b, _zipped(half)) for a, b in pairs for half in (0, 1)
            ]
        for c, row in enumerate(rows):
            _store(builder, row, address(3, builder.add(start, builder.mul(depth, depth.type(c)))))

    return types.void(values, steps, types.intp, tile, types.intp, types.intp), generate


@intrinsic
def copy_run(typing: Any, values: Any, step: Any, cell: Any, tile: Any, start: Any) -> Any:
    """tile[start + t] = values[step + t, cell], for t below SIDE, where steps lie side by side."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source = _address(context, builder, values, arguments[0], arguments[1:3])
        target = _address(context, builder, tile, arguments[3], arguments[4:])
        _store(builder, _load(builder, source), target)

    return types.void(values, types.intp, types.intp, tile, types.intp), generate


@intrinsic
def prefetch(typing: Any, values: Any, step: Any, cell: Any) -> Any:
    """Start to bring values[step, cell] into the cache. It is harmless out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, values, arguments[0], arguments[1:])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        reading, second_level, data = word(0), word(2), word(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(function, [pointer, reading, second_level, data])

    return types.void(values, types.intp, types.intp), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, indices: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, fields, list(indices))


def _load(builder: Any, address: Any) -> Any:
    vector = ir.VectorType(address.type.pointee, SIDE)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)


def _store(builder: Any, vector: Any, address: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)


def _zipped(half: int) -> Any:
    """The lanes that interleave the lower, or the upper, halves of two vectors."""
    lanes = [half * SIDE // 2 + i // 2 + i % 2 * SIDE for i in range(SIDE)]
    return ir.Constant(ir.VectorType(ir.IntType(32), SIDE), lanes)
