"""Multiplication of two small float32 matrices, inside a kernel.

Most BLAS kernels copy their operands into packed buffers first, which up to an order of a few hundred costs
about as much as the arithmetic. Here a tile of the result stays in vector registers while the operands are
read in place. numba has no vector type, so the tile is written in LLVM's portable instructions.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import fast_kernel

# A tile takes twelve registers, of sixteen or of eight floats.
_HEIGHT = 6
_NARROW = 16
_WIDE = 32 if binding.get_host_cpu_features().get("avx512f") else 16
# Past this inner dimension the operands leave the cache, and packing pays.
_LARGEST_INNER = 320


def _tile_of(width: int) -> Any:
    """tile(A, B, C, i, j) sets C[i : i + _HEIGHT, j : j + width] to that part of AB."""
    vector = ir.VectorType(ir.FloatType(), width)
    zero, first_lane = ir.Constant(vector, None), ir.Constant(ir.VectorType(ir.IntType(32), width), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], arguments, strict=False)
        ]
        top, left = arguments[3:]
        rows = [builder.add(top, top.type(r)) for r in range(_HEIGHT)]

        def address(operand: int, row: Any, column: Any, kind: Any) -> Any:
            entry = cgutils.get_item_pointer(
                context, builder, signature.args[operand], arrays[operand], [row, column]
            )
            return builder.bitcast(entry, kind.as_pointer())

        sums = [cgutils.alloca_once_value(builder, zero) for _ in rows]
        with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 0)) as inner:
            right = builder.load(address(1, inner.index, left, vector), align=4)
            for row, total in zip(rows, sums, strict=True):
                factor = builder.load(address(0, row, inner.index, ir.FloatType()))
                spread = builder.shuffle_vector(
                    builder.insert_element(zero, factor, top.type(0)), zero, first_lane
                )
                term = builder.fmul(spread, right, flags=["fast"])
                builder.store(builder.fadd(builder.load(total), term, flags=["fast"]), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), address(2, row, left, vector), align=4)

    def tile(context: Any, A: Any, B: Any, C: Any, i: Any, j: Any) -> Any:
        if all(M.dtype == types.float32 for M in (A, B, C)) and B.layout == C.layout == "C":
            return types.void(A, B, C, types.intp, types.intp), generate
        return None

    return intrinsic(tile)


_narrow_tile, _wide_tile = _tile_of(_NARROW), _tile_of(_WIDE)


@fast_kernel
def multiply(A: Floats, B: Floats, C: Floats) -> None:
    """C = AB. The last tiles overlap their neighbours, so that no size needs padding."""
    height, width = C.shape
    if height < _HEIGHT or width < _NARROW or len(B) > _LARGEST_INNER:
        np.dot(A, B, C)
        return
    j = 0
    while j < width:
        wide = width - j > _NARROW and width >= _WIDE
        for i in range(0, height, _HEIGHT):
            if wide:
                _wide_tile(A, B, C, min(i, height - _HEIGHT), min(j, width - _WIDE))
            else:
                _narrow_tile(A, B, C, min(i, height - _HEIGHT), min(j, width - _NARROW))
        j += _WIDE if wide else _NARROW
