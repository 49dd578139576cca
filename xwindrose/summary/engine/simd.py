"""One vector operation that numba does not offer. LLVM makes it for any processor.

With it, the sixteen power sums take about half as long as in plain numba, which adds them one by
one. `python -m benchmarks simd` measures both.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[[Any], Callable[..., None]] = extending.intrinsic  # callers omit `typing`


@intrinsic
def add_scaled(typing: Any, out: Any, place: Any, weight: Any, terms: Any) -> Any:
    """out[*place, :] += weight * terms, for a float64 array whose last axis lies together."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), len(terms))

        def packed(values: list[Any]) -> Any:
            lanes = ir.Constant(vector, None)
            for lane, value in enumerate(values):
                lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
            return lanes

        given = zip(cgutils.unpack_tuple(builder, arguments[1]), place, strict=True)
        index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
        array = context.make_array(out)(context, builder, arguments[0])
        first = cgutils.get_item_pointer(context, builder, out, array, [*index, index[0].type(0)])
        address = builder.bitcast(first, vector.as_pointer())
        weights = packed([arguments[2]] * len(terms))
        added = builder.fmul(weights, packed(cgutils.unpack_tuple(builder, arguments[3])))
        builder.store(builder.fadd(builder.load(address, align=8), added), address, align=8)

    usable = out.layout == "C" and out.dtype == terms.dtype == types.float64
    return (types.void(out, place, types.float64, terms), generate) if usable else None
