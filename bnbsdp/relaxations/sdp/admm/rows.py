"""A program's cuts as the ADMM kernels take them, and the way back for their multipliers."""

import numpy as np

from bnbsdp.relaxations.sdp.admm.kernels import KernelRows, mark_unrolled, row_norms
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.cuts.nonnegativity import NONNEGATIVITY
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.util.kernels import F32

_NO_ROWS = (np.zeros(1, np.int64), np.zeros(0, np.uint32), *(np.zeros(0, F32) for _ in range(5)))
_NO_PRODUCTS = np.zeros((3, 0), F32), np.zeros(0, F32)
# The floor under an equality's multiplier: the kernels must see no infinity.
_FREE = F32(-1e30)


def engine_rows(program: NodeSdp, preconditioner: Preconditioner, rho: float) -> KernelRows:
    """Cuts b'Yb >= r keep their compact storage, unless the preconditioner spreads them over more entries."""
    held = [cuts for name, cuts in program.held.items() if name != NONNEGATIVITY]
    products = _NO_PRODUCTS
    if dense := program.held.get(NONNEGATIVITY):
        scaled = dense.multipliers * preconditioner.product_scales / rho
        products = preconditioner.product_terms, scaled.astype(F32)
    compact = [cuts for cuts in held if isinstance(cuts, SquareCuts) and preconditioner.is_identity]
    general, entries = held[len(compact) :], _NO_ROWS
    if general:
        rows = preconditioner.rows_in(EntryRows.stacked([cuts.entries(program.order) for cuts in general]))
        inverse_norms = np.empty_like(rows.rhs)
        row_norms(rows.starts, rows.values, inverse_norms)
        scaled = (np.concatenate([cuts.multipliers for cuts in general]) / rho).astype(F32)
        entries = rows.starts, rows.places, rows.values, rows.rhs, inverse_norms, rows.equal * _FREE, scaled
    indices, coefficients, sizes, multipliers, rhs = SquareCuts.stacked(compact).arrays
    unrolled = np.empty(len(sizes), np.uint8)
    mark_unrolled(coefficients, sizes, rhs, unrolled)
    squares = indices, coefficients, sizes, rhs, unrolled, (multipliers / rho).astype(F32)
    return KernelRows._make((*squares, *entries, *products, preconditioner.unit_diagonal))


def with_multipliers(
    program: NodeSdp, rows: KernelRows, preconditioner: Preconditioner, rho: float
) -> NodeSdp:
    """The safe bound rests on the signs, so they are enforced here, whatever the kernels' rounding did."""
    signed = [np.maximum(rows.square_multipliers, 0), np.maximum(rows.row_multipliers, rows.floors)]
    if len(rows.product_multipliers):
        signed.append(np.maximum(rows.product_multipliers, 0) / preconditioner.product_scales)
    return program.with_multipliers(rho * np.concatenate(signed, dtype=np.float64))
