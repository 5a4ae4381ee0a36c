"""What an SDP bound says about a node that it does not close: which columns to fix, and where to branch."""

import math
from dataclasses import replace

import numpy as np

from bnbsdp.relaxations.interface import NodeBound
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedNode
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, Sphere
from bnbsdp.relaxations.sdp.stopping import NodeStoppingRule
from bnbsdp.util.arrays import Floats

# Without rows, probing costs a decomposition of its own, and fixes nothing unless a mean is this near +-1.
_NEARLY_FIXED = 0.97


def for_branching(
    result: NodeBound, node: LiftedNode, vectors: Floats, bound: SafeBound, rule: NodeStoppingRule
) -> NodeBound:
    coordinates, box = node.coordinates, result.box
    means, gap, sphere = vectors @ vectors[0], rule.cutoff - bound.value, bound.sphere
    if sphere is None and rule.fixing and np.abs(means[1:]).max(initial=0) > _NEARLY_FIXED:
        sphere = Sphere(bound.lagrangian, bound.diagonal, None)
    probed = None if sphere is None else sphere.probed(gap)
    if probed is not None and rule.fixing:
        ones, zeros = probed > rule.cutoff
        if (ones & zeros).any():
            value = float(probed.min(axis=0).max())
            return replace(result, value=math.inf if value > rule.ceiling else value)
        box = box.narrowed(coordinates.free, ones.astype(float), 1.0 - zeros)

    priority = np.zeros(len(box.lower))
    if probed is not None and node.program.constrained:
        priority[coordinates.free] = np.maximum(probed - bound.value, 1e-9 * gap + 1e-30).prod(axis=0)
    else:
        priority[coordinates.free] = _pull_of_cuts(node, bound, vectors) * (1.001 - np.abs(means[1:]))
    priority *= box.lower < box.upper
    return replace(result, box=box, x=coordinates.point(means), priority=priority)


def _pull_of_cuts(node: LiftedNode, bound: SafeBound, vectors: Floats) -> Floats:
    """|sum_i B_ij Y_ij| for B = sum y_k A_k: fixing the columns that the cuts work hardest on gains most."""
    cuts = node.program.objective.matrix - bound.lagrangian.matrix
    pull: Floats = np.abs(np.einsum("ij,ij->i", cuts @ vectors, vectors))[1:]
    return pull + 1e-9 * pull.max(initial=0) + 1e-30
