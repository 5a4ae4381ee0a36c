"""Setting up the cutting loop for a node: its warm start, engine, separators and stopping rule."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.options import EngineChoice, Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.cuts.family import AnyLiftedNode, CutFamily, SeparatorSettings, separators_of
from bnbsdp.relaxations.sdp.cuts.nonnegativity import NONNEGATIVITY
from bnbsdp.relaxations.sdp.cutting_loop import CuttingLoop, NodeStoppingRule
from bnbsdp.relaxations.sdp.engine import AdmmState, Engine
from bnbsdp.relaxations.sdp.lifting.sides import Narrowing
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.storage.interface import IndexMap, SavedCuts
from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SdpWarmStart:
    """What a child takes over from its parent: ADMM's matrices, and each family's cuts with multipliers."""

    free: Ints  # the parent's free columns, from which the lifting makes a descendant's index map
    state: AdmmState | None
    cuts: Mapping[str, SavedCuts]
    narrowing: Narrowing | None = None  # of the side columns' ranges

    @classmethod
    def of(cls, free: Ints, program: NodeSdp, state: AdmmState | None) -> "SdpWarmStart":
        return cls(free, state, {name: cuts.saved() for name, cuts in program.cuts.items()})

    @property
    def nbytes(self) -> int:
        matrices = 0 if self.state is None else self.state.factor.nbytes + self.state.slack.nbytes
        return matrices + sum(cuts.nbytes for cuts in self.cuts.values())

    def covers(self, free: Ints) -> bool:
        return bool(np.isin(free, self.free, assume_unique=True, kind="table").all())

    def passed_to(self, program: NodeSdp, index_map: IndexMap) -> "Inherited":
        passed = {name: cuts.passed_to(program.cuts.get(name), index_map) for name, cuts in self.cuts.items()}
        program = program.with_cuts({name: cuts for name, cuts in passed.items() if cuts is not None})
        return program, None if self.state is None else self.state.substituted(index_map)


# A node's program with its parent's cuts, and the parent's matrices in the node's indices.
Inherited = tuple[NodeSdp, AdmmState | None]


def has_two_scales(costs: Floats, scale_gap: float) -> bool:
    """Whether a tenth or more of the costs lie far below all the others, and are not mere rounding noise."""
    sizes = np.sort(np.abs(costs), axis=None)
    sizes = sizes[sizes > 1e-10 * sizes.max(initial=0)]
    upper = sizes[len(sizes) // 10 :]
    return bool((upper[1:] > scale_gap * upper[:-1]).any())


def chosen_engine(options: Options, program: NodeSdp, two_scales: bool) -> EngineChoice:
    """`two_scales` is about the model's costs; fixing columns may have removed the large ones since."""
    if options.engine != "auto":
        return options.engine
    ipm = options.parameters.ipm
    affordable = program.order + program.n_constraints <= ipm.most_rows
    wanted = two_scales and affordable and has_two_scales(program.objective.matrix, ipm.scale_gap)
    return "ipm" if wanted else "admm"


def make_engine(
    name: EngineChoice, program: NodeSdp, state: AdmmState | None, parameters: Parameters, plain: bool = False
) -> Engine:
    """`plain` asks for accuracy before speed, where the engine has that choice."""
    if name == "admm":
        tuning = parameters.assignment_admm if NONNEGATIVITY in program.cuts else parameters.admm
        return AdmmEngine(program, state, tuning, plain)
    # Imported late: most searches never need the interior-point solver.
    from bnbsdp.relaxations.sdp.ipm import InteriorEngine

    return InteriorEngine(parameters.ipm, potential=name == "potential")


def set_up(
    name: EngineChoice,
    node: AnyLiftedNode,
    inherited: Inherited | None,
    is_root: bool,
    families: Iterable[CutFamily],
    options: Options,
    rng: np.random.Generator,
    fixable: Bools | bool = True,
    vectors: Floats | None = None,
) -> tuple[NodeSdp, CuttingLoop]:
    """The program to start from, and the loop that works on it. `vectors` solve it without cuts."""
    (program, state), parameters = inherited or (node.program, None), options.parameters
    cutting = parameters.ipm_cutting
    if NONNEGATIVITY in program.cuts:
        cutting = parameters.assignment_cutting
    elif name == "admm":
        cutting = parameters.constrained_cutting if program.constrained else parameters.cutting
    effort = min(max(program.order / parameters.sdp.full_effort_order, parameters.sdp.least_effort), 1.0)

    allowed = [family for family in families if family.provable or not options.provable]
    separators = separators_of(allowed, node, SeparatorSettings(cutting, parameters.separation, rng, effort))

    least_rounds = cutting.least_rounds
    if inherited is None or (name == "admm" and state is None):
        at_root = int(effort * cutting.root_rounds * program.order) if is_root else 0
        least_rounds = max(cutting.cold_rounds, at_root)
    if vectors is not None and state is None and not program.constrained:
        state = AdmmState.around(program, vectors)
    rule = NodeStoppingRule(least_rounds, cutting, parameters.sdp, not options.provable, fixable)
    return program, CuttingLoop(make_engine(name, program, state, parameters), separators, rule)
