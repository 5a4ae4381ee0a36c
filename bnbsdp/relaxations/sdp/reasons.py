"""The multipliers of an SDP bound, in the terms that a certificate stores."""

import math

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.reasons import LiftedReason
from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC, WIDTH
from bnbsdp.relaxations.sdp.cuts.rlt import RLT, RltCuts
from bnbsdp.relaxations.sdp.cutting_loop import CuttingRun
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftedNode
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.util.arrays import Ints

_NONE: Ints = np.zeros(0, np.int64)


def lifted_reason(
    model: LiftedModel, node: LiftedNode, box: Box, run: CuttingRun, value: float
) -> LiftedReason | None:
    if run.best is None or run.proof is None:
        return None
    hypermetric, rlt = run.proof.cuts.get(HYPERMETRIC.name), run.proof.cuts.get(RLT.name)
    cuts = hypermetric.saved() if isinstance(hypermetric, SquareCuts) else SquareCuts.blank()
    indices, signs, on_cuts = cuts.indices, cuts.coefficients.astype(np.int8), cuts.multipliers
    diagonal = run.best.diagonal
    first, second, multipliers = _NONE, _NONE, np.zeros(0)
    if isinstance(rlt, RltCuts):
        active = rlt.saved()
        first, second = active.first, active.second
        multipliers = active.multipliers / (model.forms.scale[first] * model.forms.scale[second])
    equalities = _NONE if node.equalities is None else node.equalities
    return LiftedReason(value, box, diagonal, first, second, multipliers, indices, signs, on_cuts, equalities)


def contradiction_reason(node: LiftedNode, box: Box) -> LiftedReason:
    """No multipliers: the checker sees by itself that a row, or the equalities, exclude every point."""
    no_cuts, nothing = np.zeros((0, WIDTH), np.int64), np.zeros(0)
    equalities = _NONE if node.equalities is None else node.equalities
    diagonal = np.zeros(node.program.order)
    return LiftedReason(math.inf, box, diagonal, _NONE, _NONE, nothing, no_cuts, no_cuts, nothing, equalities)
