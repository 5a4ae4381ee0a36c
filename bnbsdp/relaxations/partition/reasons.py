"""The multipliers of a partition's SDP bound, in the terms that a certificate stores."""

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.reasons import PartitionReason
from bnbsdp.relaxations.partition.lifting import BOUNDS, CUTS, ROWS, PartitionNode
from bnbsdp.relaxations.partition.side_rows import SideRows
from bnbsdp.relaxations.sdp.cutting_loop import CuttingRun
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts


def partition_reason(
    rows: SideRows, node: PartitionNode, box: Box, run: CuttingRun, value: float
) -> PartitionReason | None:
    """The slack of any row on X is k / (k - 1) times its slack on T."""
    if run.best is None or run.proof is None:
        return None
    held, scale = run.proof.cuts, node.classes / (node.classes - 1)
    cuts = held[CUTS].saved() if CUTS in held else SquareCuts.blank()
    assert isinstance(cuts, SquareCuts)
    return PartitionReason(
        value,
        box,
        scale * run.best.diagonal,
        scale * held[BOUNDS].multipliers,
        2 * rows.source[node.row_numbers] + rows.is_upper[node.row_numbers],
        scale * held[ROWS].multipliers if ROWS in held else np.zeros(0),
        (cuts.indices.astype(np.int32) + 1) * cuts.coefficients.astype(np.int32),
        scale * cuts.multipliers,
    )
