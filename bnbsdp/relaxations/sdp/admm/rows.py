"""A program's constraints as the ADMM kernels take them, and the way back for their multipliers."""

from dataclasses import replace

import numpy as np

from bnbsdp.relaxations.sdp.admm.kernels import Constraints, row_norms
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricCuts
from bnbsdp.relaxations.sdp.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.util.kernels import F32

_NO_ROWS = (np.zeros(1, np.int64), np.zeros(0, np.uint32), *(np.zeros(0, F32) for _ in range(5)))
# The floor under an equality's multiplier: the kernels must see no infinity.
_FREE = F32(-1e30)


def engine_rows(program: NodeSdp, preconditioner: Preconditioner, rho: float) -> Constraints:
    """Parity cuts keep their compact form, unless the frame spreads them over more entries."""
    cuts, families, multipliers = program.cuts, [], []
    if not preconditioner.is_identity:
        families, multipliers, cuts = (
            [cuts.entries(program.order)],
            [cuts.multipliers],
            HypermetricCuts.blank(),
        )
    if program.products:
        families.append(program.products.entries)
        multipliers.append(program.products.multipliers)
    spelled = _NO_ROWS
    if families:
        rows = preconditioner.rows_in(EntryRows.stacked(families))
        inverse_norms = np.empty_like(rows.rhs)
        row_norms(rows.starts, rows.values, inverse_norms)
        scaled = (np.concatenate(multipliers) / rho).astype(F32)
        spelled = rows.starts, rows.places, rows.values, rows.rhs, inverse_norms, rows.equal * _FREE, scaled
    compact = cuts.indices, cuts.signs, cuts.sizes, (cuts.multipliers / rho).astype(F32)
    return Constraints._make((*compact, *spelled, preconditioner.unit_diagonal))


def with_multipliers(program: NodeSdp, rows: Constraints, rho: float) -> NodeSdp:
    """The safe bound rests on the signs, so they are enforced here, whatever the kernels' rounding did."""
    signed = np.maximum(rows.cut_multipliers, 0), np.maximum(rows.row_multipliers, rows.floors)
    multipliers = rho * np.concatenate(signed, dtype=np.float64)
    cuts, products = program.cuts, program.products
    if products:
        products = products.with_multipliers(multipliers[len(cuts) :])
    return replace(program, cuts=cuts.with_multipliers(multipliers[: len(cuts)]), products=products)
