"""Which engine bounds a lifted node, and with which settings."""

from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.model.options import EngineChoice
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.cuts.hypermetric_separation import LARGEST_ORDER, HypermetricSeparator
from bnbsdp.relaxations.sdp.cutting_loop import Separation
from bnbsdp.relaxations.sdp.engine import Engine
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedNode
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.stopping import RoundLimits
from bnbsdp.relaxations.sdp.warm_start import SdpWarmStart
from bnbsdp.util.arrays import Floats

# ADMM resolves about five digits. Where the costs fall into two classes this far apart (penalties beside
# real costs), the small ones decide the answer and are lost, so the interior-point engine takes the node.
_SCALE_GAP = 1e3
_LARGEST_INTERIOR = 400


@dataclass(frozen=True)
class _Settings:
    round_limits: RoundLimits
    root_rounds: float  # the least, for each index: its multipliers choose the weightiest branchings
    cut_share: float
    cut_threshold: float
    new_products: int = 0  # for each index
    product_threshold: float = 0.0


_ADMM = _Settings(RoundLimits(2, 4, 60), 0.25, 1.0, 0.02)
_CONSTRAINED_ADMM = _Settings(RoundLimits(2, 3, 60), 0.15, 1.0, 0.1, 1, 0.05)
# Every round is a whole solve, at a cost that grows with the cube of the constraints.
_INTERIOR = _Settings(RoundLimits(2, 2, 20), 0.0, 0.3, 0.01, 3, 1e-5)
# A cold start takes at least so many rounds to find its constraints, whatever the order.
_LEAST_COLD_ROUNDS = {"admm": 12, "ipm": 4, "potential": 4}
# Small matrices have small trees, which repay less care for each node. Effort is full from this order on.
_FULL_EFFORT_ORDER, _LEAST_EFFORT = 125, 0.65


def has_two_scales(costs: Floats) -> bool:
    """Whether a tenth or more of the costs lie far below all the others, and are not mere rounding noise."""
    sizes = np.sort(np.abs(costs), axis=None)
    sizes = sizes[sizes > 1e-10 * sizes.max(initial=0)]
    upper = sizes[len(sizes) // 10 :]
    return bool((upper[1:] > _SCALE_GAP * upper[:-1]).any())


def chosen_engine(choice: EngineChoice, program: NodeSdp, two_scales: bool) -> EngineChoice:
    """`two_scales` is about the model's costs; fixing columns may have removed the large ones since."""
    if choice != "auto":
        return choice
    affordable = program.order + program.n_constraints <= _LARGEST_INTERIOR
    return "ipm" if two_scales and affordable and has_two_scales(program.objective.matrix) else "admm"


def set_up(
    name: EngineChoice, node: LiftedNode, warm: SdpWarmStart | None, is_root: bool, rng: np.random.Generator
) -> tuple[NodeSdp, Engine, Separation, RoundLimits]:
    """The node's program with what it inherits, and what the cutting loop needs to work on it."""
    program, start = warm.passed_to(node) if warm else (node.program, None)
    engine: Engine
    if name == "admm":
        engine, settings = AdmmEngine(program, start), _CONSTRAINED_ADMM if program.constrained else _ADMM
    else:
        from bnbsdp.relaxations.sdp.ipm import InteriorEngine

        engine, settings = InteriorEngine(potential=name == "potential"), _INTERIOR
    order, round_limits = program.order, settings.round_limits
    effort = min(max(order / _FULL_EFFORT_ORDER, _LEAST_EFFORT), 1.0)
    share = min(settings.cut_share, effort)
    cuts = HypermetricSeparator(order, rng, share, effort) if 3 <= order <= LARGEST_ORDER else None
    separation = Separation(
        node.separator,
        cuts,
        settings.new_products * order,
        settings.product_threshold,
        settings.cut_threshold,
    )
    if warm is None or (name == "admm" and start is None):
        at_root = int(effort * settings.root_rounds * order) if is_root else 0
        round_limits = replace(round_limits, least_rounds=max(_LEAST_COLD_ROUNDS[name], at_root))
    return program, engine, separation, round_limits
