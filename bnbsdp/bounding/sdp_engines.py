"""Which engine bounds a lifted node, and with which settings."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.bounding.sdp_loop import Separation
from bnbsdp.bounding.sdp_pace import Tempo
from bnbsdp.lifting.lifted_model import LiftedNode
from bnbsdp.lifting.parity_separation import LARGEST_ORDER, ParitySeparator
from bnbsdp.model.options import EngineChoice
from bnbsdp.sdp.admm_engine import AdmmEngine
from bnbsdp.sdp.engine import Engine, Start
from bnbsdp.sdp.unit_program import UnitProgram

T = dict(
    eps=0.04,
    epsc=0.1,
    epsp=0.05,
    addp=1,
    minr=4,
    look=6,
    rootr=13,
    minc=2,
    lookc=3,
    rootc=13,
    share=1.0,
    presep=0,
)
_INTERIOR_TOLERANCE = 1e-9
# ADMM resolves about five digits. Where the largest cost is this many times a small one (the lower quartile),
# the small ones decide the answer and are lost, so the interior-point engine takes the node if it can afford to.
_WIDE_RANGE = 1e4
_LARGEST_INTERIOR = 400


@dataclass(frozen=True)
class Setup:
    engine: Engine
    separation: Separation
    tempo: Tempo


def chosen_engine(choice: EngineChoice, program: UnitProgram, wide: bool) -> EngineChoice:
    """`wide` says whether the model's costs span a wide range; fixing columns may have narrowed it since."""
    if choice != "auto":
        return choice
    equalities = len(program.products or ())
    if (
        wide
        and program.order + equalities <= _LARGEST_INTERIOR
        and spans_wide_range(program.objective.matrix)
    ):
        return "ipm"
    return "admm"


def spans_wide_range(costs: np.ndarray) -> bool:
    sizes = np.abs(costs[costs != 0])
    return bool(len(sizes) and sizes.max() > _WIDE_RANGE * np.quantile(sizes, 0.25))


def set_up(
    name: EngineChoice, node: LiftedNode, program: UnitProgram, start: Start | None, rng: np.random.Generator
) -> Setup:
    order = program.order

    def separation(share: float, new_products: int, for_products: float, for_cuts: float) -> Separation:
        cuts = ParitySeparator(order, rng, share) if 3 <= order <= LARGEST_ORDER else None
        return Separation(node.separator, cuts, new_products, for_products, for_cuts)

    if name != "admm":
        from bnbsdp.sdp.interior_engine import InteriorEngine

        # Every round is a whole solve, at a cost that grows with the cube of the constraints.
        engine = InteriorEngine("potential" if name == "potential" else "ipm", _INTERIOR_TOLERANCE)
        return Setup(engine, separation(0.3, 3 * order, 1e-5, 0.01), Tempo(3 if node.separator else 2, 2, 20))
    if program.constrained:
        tempo = Tempo(T["minc"] if start else T["rootc"], T["lookc"], 60)
        return Setup(
            AdmmEngine(program, start), separation(1, T["addp"] * order, T["epsp"], T["epsc"]), tempo
        )
    tempo = Tempo(T["minr"] if start else T["rootr"], T["look"], 60)
    return Setup(AdmmEngine(program, start), separation(1, 0, 0, T["eps"]), tempo)
