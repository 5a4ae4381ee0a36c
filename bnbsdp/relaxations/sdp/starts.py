"""Starting a relaxation from the solution of a weaker one."""

from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.relaxations.sdp.cuts.rlt import RLT, RltCuts
from bnbsdp.relaxations.sdp.engine import AdmmState, natural_rho
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftedNode
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.util.arrays import Floats


@dataclass(frozen=True)
class Start:
    program: NodeSdp  # with the cuts and multipliers to begin with
    state: AdmmState | None = None

    def passed_to(self, node: LiftedNode) -> "Start":
        """For a relaxation of the same model, with the same equalities, that has all of this one's cuts."""
        held, own = self.program.cuts.get(RLT.name), node.program.cuts.get(RLT.name)
        if not (isinstance(held, RltCuts) and isinstance(own, RltCuts)):
            return Start(node.program)
        return Start(node.program.with_cuts({RLT.name: replace(held, factors=own.factors)}), self.state)


def start_from_lp(
    model: LiftedModel, node: LiftedNode, x: Floats, multipliers: Floats, reduced: Floats, inwards: float
) -> Start:
    """The LP's solution as one of the SDP, for a model without products.

    The columns are independent coins with the means x. The rows keep their multipliers, and a reduced cost r
    becomes the square r x^2 or -r (1 - x)^2 in the slack. So the first bound is already the LP's.
    """
    program, coordinates = node.program, node.coordinates
    if not isinstance(cuts := program.cuts.get(RLT.name), RltCuts):
        return Start(program)
    rows = np.flatnonzero(multipliers)
    sides = cuts.factors.first_row + 2 * rows + (multipliers[rows] < 0)
    live = np.isin(sides, cuts.factors.rows)
    rows, sides = rows[live], sides[live]
    weights = np.concatenate([cuts.multipliers, np.abs(multipliers[rows]) * model.forms.scale[sides]])
    program = program.with_cuts({RLT.name: cuts.extended(sides, 0 * sides).with_multipliers(weights)})

    free = coordinates.free
    squares = np.abs(reduced[free] * coordinates.slope[free]) / 2
    slack = program.lagrangian().matrix + np.diag([squares.sum(), *squares])
    means = (1 - inwards) * np.clip((x - coordinates.offset)[free] / coordinates.slope[free], -1, 1)
    factor = np.diag([1.0, *np.sqrt(1 - means**2)])
    factor[1:, 0] = means
    return Start(program, AdmmState(factor, slack, natural_rho(program)))
