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

from bnbsdp.relaxations.sdp.admm.lanes import address, repeated
from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import fast_kernel

# A tile takes twelve registers, of sixteen or of eight floats.
_HEIGHT = 6
_THIN, _NARROW = 8, 16
_WIDE = 32 if binding.get_host_cpu_features().get("avx512f") else 16
# Past this inner dimension the operands leave the cache, and packing pays.
_LARGEST_INNER = 320
_POINTER = ir.FloatType().as_pointer()


def _tile_of(width: int) -> Any:
    """tile(A, B, C, i, j) sets C[i : i + _HEIGHT, j : j + width] to that part of AB."""
    zero = ir.Constant(ir.VectorType(ir.FloatType(), width), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        top, left = arguments[3:]
        rows = [builder.add(top, top.type(r)) for r in range(_HEIGHT)]

        def entries(operand: int, place: tuple[Any, Any], count: int) -> Any:
            return address(context, builder, signature.args[operand], arguments[operand], place, count)

        sums = [cgutils.alloca_once_value(builder, zero) for _ in rows]
        shape = context.make_array(signature.args[1])(context, builder, arguments[1]).shape
        with cgutils.for_range(builder, builder.extract_value(shape, 0)) as inner:
            right = builder.load(entries(1, (inner.index, left), width), align=4)
            for row, total in zip(rows, sums, strict=True):
                factor = builder.load(builder.bitcast(entries(0, (row, inner.index), 1), _POINTER))
                term = builder.fmul(repeated(builder, factor, width), right, flags=["fast"])
                builder.store(builder.fadd(builder.load(total), term, flags=["fast"]), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), entries(2, (row, left), width), align=4)

    def tile(context: Any, A: Any, B: Any, C: Any, i: Any, j: Any) -> Any:
        if all(M.dtype == types.float32 for M in (A, B, C)) and B.layout == C.layout == "C":
            return types.void(A, B, C, types.intp, types.intp), generate
        return None

    return intrinsic(tile)


_thin_tile, _narrow_tile, _wide_tile = _tile_of(_THIN), _tile_of(_NARROW), _tile_of(_WIDE)


@fast_kernel
def multiply(A: Floats, B: Floats, C: Floats, upper: bool) -> None:
    """C = AB, or with `upper` at least its upper triangle.

    The last tiles overlap their neighbours, so that no size needs padding.
    """
    height, width = C.shape
    if height < _HEIGHT or width < _NARROW or len(B) > _LARGEST_INNER:
        np.dot(A, B, C)
        return
    j = 0
    while j < width:
        left = width - j
        step = _WIDE if left > _NARROW and width >= _WIDE else _NARROW if left > _THIN else _THIN
        column = min(j, width - step)
        for i in range(0, min(j + step, height) if upper else height, _HEIGHT):
            if step == _THIN:
                _thin_tile(A, B, C, min(i, height - _HEIGHT), column)
            elif step == _NARROW:
                _narrow_tile(A, B, C, min(i, height - _HEIGHT), column)
            else:
                _wide_tile(A, B, C, min(i, height - _HEIGHT), column)
        j += step
