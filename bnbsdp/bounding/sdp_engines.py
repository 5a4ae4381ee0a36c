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

T = dict(frame=1, t=1.0, sp=0.0, eps=0.04, epsp=0.01, addp=3, share=1.0, floor=0.05, cuts=1)


def chosen_engine(choice: EngineChoice, program: UnitProgram) -> EngineChoice:
    if choice != "auto":
        return choice
    sizes = np.abs(program.objective.matrix)
    return "admm"


def frame_for(program: UnitProgram, start: Start | None) -> Frame:
    if not program.constrained or start is None or not T["frame"]:
        return Frame.identity(program.order)
    vectors = unit_rows(start.factor.astype(np.float64))
    centre = np.clip(vectors @ vectors[0], -1, 1)
    variance = np.maximum(1 - centre**2, T["floor"])
    spread = np.sqrt(variance) ** T["sp"] * np.sqrt(variance[1:].mean()) ** (1 - T["sp"])
    centre[0], spread[0] = 1, 0
    return Frame(centre, spread, T["t"])


def started_engine(name: EngineChoice, program: UnitProgram, start: Start | None) -> Engine:
    if name == "admm":
        return AdmmEngine(program, frame_for(program, start), start)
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
