"""Sixteen float32 numbers as one value inside a kernel, for loops that keep such values in registers.

numba vectorises only innermost loops, and pays for their set-up and remainder on each short row. LLVM maps
these portable instructions to whatever registers the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), LANES))


def repeated(builder: Any, number: Any, width: int) -> Any:
    """The instructions that put one number in every lane."""
    zero, lane = ir.Constant(ir.VectorType(ir.FloatType(), width), None), ir.IntType(32)
    first = builder.insert_element(zero, number, lane(0))
    return builder.shuffle_vector(first, zero, ir.Constant(ir.VectorType(lane, width), None))


def address(context: Any, builder: Any, kind: Any, matrix: Any, place: Any, width: int) -> Any:
    """The instructions that point at so many entries of a matrix, from a row and a column on."""
    array = context.make_array(kind)(context, builder, matrix)
    entry = cgutils.get_item_pointer(context, builder, kind, array, list(place))
    return builder.bitcast(entry, ir.VectorType(ir.FloatType(), width).as_pointer())


def _has_rows(matrix: Any) -> bool:
    return bool(matrix.dtype == types.float32 and matrix.ndim == 2 and matrix.layout == "C")


def _load(context: Any, matrix: Any, i: Any, j: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, matrix, arguments[0], arguments[1:], LANES), align=4)

    return (_Lanes()(matrix, types.intp, types.intp), generate) if _has_rows(matrix) else None


def _store(context: Any, matrix: Any, i: Any, j: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = address(context, builder, matrix, arguments[0], arguments[1:3], LANES)
        builder.store(arguments[3], target, align=4)

    return (types.void(matrix, types.intp, types.intp, _Lanes()), generate) if _has_rows(matrix) else None


def _scaled(context: Any, factor: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(repeated(builder, arguments[0], LANES), arguments[1], flags=["contract"])

    return _Lanes()(types.float32, _Lanes()), generate


def _added(context: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        term = builder.fmul(repeated(builder, arguments[1], LANES), arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], term, flags=["contract"])

    return _Lanes()(_Lanes(), types.float32, _Lanes()), generate


load: Any = intrinsic(_load)  # load(A, i, j) is A[i, j : j + LANES]
store: Any = intrinsic(_store)  # store(A, i, j, x) sets those entries
scaled: Any = intrinsic(_scaled)  # scaled(a, x) is a x
added: Any = intrinsic(_added)  # added(y, a, x) is y + a x
