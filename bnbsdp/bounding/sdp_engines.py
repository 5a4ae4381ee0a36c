"""Which engine bounds a lifted node, and with which settings."""

import numpy as np

from bnbsdp.bounding.sdp_loop import Separation
from bnbsdp.lifting.lifted_model import LiftedNode
from bnbsdp.lifting.parity_separation import LARGEST_ORDER, ParitySeparator
from bnbsdp.model.options import EngineChoice
from bnbsdp.sdp.admm_engine import AdmmEngine
from bnbsdp.sdp.engine import Engine, Start, unit_rows
from bnbsdp.sdp.frame import Frame
from bnbsdp.sdp.unit_program import UnitProgram

T = dict(eps=0.04, epsp=0.01, addp=3, share=1.0, cuts=1)


def chosen_engine(choice: EngineChoice, program: UnitProgram) -> EngineChoice:
    if choice != "auto":
        return choice
    sizes = np.abs(program.objective.matrix)
    return "admm"


def started_engine(name: EngineChoice, program: UnitProgram, start: Start | None) -> Engine:
    if name == "admm":
        return AdmmEngine(program, start)
    from bnbsdp.sdp.interior_engine import InteriorEngine

    return InteriorEngine("potential" if name == "potential" else "ipm", 1e-8)


def separation_for(name: EngineChoice, node: LiftedNode, rng: np.random.Generator) -> Separation:
    order = node.program.order
    share = 1.0 if name == "admm" else 0.4
    if node.program.constrained:
        share *= T["share"]
    cuts = ParitySeparator(order, rng, share) if 3 <= order <= LARGEST_ORDER and T["cuts"] else None
    return Separation(
        node.separator, cuts, int(T["addp"] * order), T["epsp"] if name == "admm" else 1e-5, T["eps"]
    )
