"""The SDP bound of a node of a 0-1 model, as in section 5.1 of Alizadeh (1995).

The node is lifted to a matrix, takes over its parent's cuts, and goes through the cutting loop. If that does
not close it, the multipliers fix columns, and say on which of the others to branch.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.chosen_rows import multiplied_rows
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.one_hot import one_hot_sets
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.interface import Cost, NodeBound, OnPoint, RelaxedPoint, SetHints, WarmStart
from bnbsdp.relaxations.low_rank.factor import Factor
from bnbsdp.relaxations.sdp.cuts.family import CutFamily
from bnbsdp.relaxations.sdp.cuts.nonnegativity import NONNEGATIVITY, NonnegativeProducts
from bnbsdp.relaxations.sdp.cuts.table import FAMILIES
from bnbsdp.relaxations.sdp.cutting_loop import CuttingRun, Rounding
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftedNode, LiftOptions
from bnbsdp.relaxations.sdp.lifting.sides import Narrowing
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.node_setup import SdpWarmStart, chosen_engine, has_two_scales, set_up
from bnbsdp.relaxations.sdp.reasons import contradiction_reason, lifted_reason
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, Sphere
from bnbsdp.relaxations.sdp.work import bound_bytes, cold_bound_work, lifting_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


@dataclass(frozen=True)
class SdpRoundRecord:
    """What `Options.audit` is shown before each round.

    The face and all cuts must hold for s = (1, 2 x[box.free] - 1), at every feasible x in the box of a
    model without side columns.
    """

    problem: Problem
    box: Box
    program: NodeSdp


class SdpRelaxator:
    """For a minimising problem."""

    def __init__(self, problem: Problem, options: Options, families: Sequence[CutFamily] = FAMILIES) -> None:
        self._problem, self._options, self._families = problem, options, families
        self._parameters = options.parameters.sdp
        self._rng = np.random.default_rng(options.seed)

    @cached_property
    def _model(self) -> LiftedModel:
        first, second = multiplied_rows(self._problem, self._options)
        return LiftedModel(
            self._problem, LiftOptions(first, second, for_search=True, provable=self._options.provable)
        )

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._problem)

    @cached_property
    def _two_scales(self) -> bool:
        costs = np.concatenate([self._problem.cost, self._problem.pair_cost])
        return has_two_scales(costs, self._options.parameters.ipm.scale_gap)

    @cached_property
    def _is_assignment(self) -> bool:
        """Whether the model has many products, and large one-hot sets that keep most of them near 0."""
        problem, tuning = self._problem, self._parameters
        if not problem.n_rows or len(problem.pairs) < len(problem.box.free) or self._options.provable:
            return False
        in_sets = np.isin(
            problem.box.free, np.concatenate([[], *one_hot_sets(problem, tuning.assignment_set)])
        )
        return bool(in_sets.sum() > tuning.assignment_share * len(in_sets))

    def estimate(self, box: Box) -> Cost:
        """The nominal seconds and the bytes of a bound from a cold start."""
        problem, order = self._problem, len(box.free) + 1
        entries = problem.matrix.nnz + problem.pair_matrix.nnz
        return Cost(cold_bound_work(order, entries), bound_bytes(order, len(problem.box.free), entries))

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        """Bound the node, and again as a smaller one for as long as the multipliers fix many columns."""
        result, cutoff = self._bound_once(box, warm, cutoff, on_point, budget)
        while result.value <= cutoff and not budget.exhausted and (smaller := self._shrunk(box, result.box)):
            box, earlier = smaller, result.value
            result, cutoff = self._bound_once(box, result.warm, cutoff, on_point, budget)
            # The new bound covers only the smaller box. The rest is known only to lie past the cutoff.
            result = replace(result, value=max(earlier, min(result.value, math.nextafter(cutoff, math.inf))))
        return result

    def _shrunk(self, before: Box, after: Box) -> Box | None:
        """What follows from the fixings, if there are enough of them and an SDP is still called for."""
        if len(after.free) >= (1 - self._parameters.shrinkage) * len(before.free):
            return None
        if (implied := self._propagator.propagate(after)) is None:
            return None
        binary = self._problem.binary
        box = Box(np.where(binary, implied.lower, after.lower), np.where(binary, implied.upper, after.upper))
        return box if np.count_nonzero(binary[box.free]) > self._options.enumeration_size else None

    def _bound_once(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> tuple[NodeBound, float]:
        """The bound, and the cutoff as the rounding on the way has left it."""
        # Lift.
        narrowing = warm.narrowing if isinstance(warm, SdpWarmStart) else None
        options, node = self._options, self._model.at(box, narrowing)
        coordinates, objective = node.coordinates, node.program.objective
        budget.spend(lifting_work(coordinates.order, node.program.constrained))
        name = chosen_engine(options, node.program, self._two_scales)
        narrowing = node.ranged and node.ranged.narrowing
        most = math.nextafter(narrowing.cutoff, math.inf) if narrowing else math.inf  # of the points left out
        if node.contradicted:
            reason = contradiction_reason(node, box) if options.provable else None
            return NodeBound(most, name, box, reason=reason), cutoff
        if node.bottomless:
            return NodeBound(-math.inf, name, box), cutoff
        if name == "admm" and node.program.constrained and self._is_assignment:
            products = NonnegativeProducts.of(coordinates.order)
            node = replace(node, program=node.program.with_cuts({NONNEGATIVITY: products}))

        # Take over the parent's work.
        inherited = None
        if isinstance(warm, SdpWarmStart) and warm.covers(coordinates.free):
            inherited = warm.passed_to(node.program, coordinates.index_map(warm.free))
        is_root = len(box.free) == len(self._problem.box.free)
        binary = self._problem.binary[coordinates.free]
        start = warm.vectors_of(coordinates.free) if isinstance(warm, Factor) else None
        program, loop = set_up(
            name, node, inherited, is_root, self._families, options, self._rng, binary, start
        )

        # Cut.
        def round_vectors(vectors: Floats) -> float:
            x = coordinates.point(vectors @ vectors[0])
            return on_point(RelaxedPoint(x, coordinates.vectors(vectors))) if on_point else cutoff

        def audit(program: NodeSdp) -> None:
            if options.audit:
                options.audit(SdpRoundRecord(self._problem, box, program))

        ceiling = objective.provable_ceiling if options.provable else objective.ceiling
        rounding = Rounding(round_vectors, self._parameters.rounding_period)
        run = loop.run(program, cutoff, ceiling, budget, rounding, audit)

        # Read the result in terms of the columns.
        value = math.inf if run.value > ceiling else run.value
        reason = lifted_reason(self._model, node, box, run, value) if options.provable else None
        result = NodeBound(value, name, box, reason=reason)
        if value <= run.target and run.iterate is not None and run.best is not None:
            result = self._for_branching(result, node, run.iterate.vectors, run.best, run)
            state = loop.engine.state() if name == "admm" and not run.failed else None
            left = replace(SdpWarmStart.of(coordinates.free, run.iterate.active, state), narrowing=narrowing)
            result = replace(result, warm=left)
            if not budget.exhausted and (narrower := self._narrower(node, run.best, run.target)):
                narrower = narrower._replace(cutoff=min(run.cutoff, most))  # no point is past the ceiling
                # The matrices do not suit the new scale, but the cuts and their multipliers do.
                left = replace(left, state=None, narrowing=narrower)
                result, cutoff = self._bound_once(box, left, run.cutoff, on_point, budget)
                return replace(result, value=min(max(result.value, value), most)), cutoff
        return replace(result, value=min(result.value, most)), run.cutoff

    def _narrower(self, node: LiftedNode, bound: SafeBound, cutoff: float) -> Narrowing | None:
        """Much narrower ranges for the side columns whose costs dwarf the products', if they follow."""
        sides, free, cost = self._model.sides, node.coordinates.free, node.program.objective.matrix
        if sides is None or node.ranged is None or bound.sphere is None:
            return None
        own = np.abs(self._problem.cost * node.coordinates.slope)[free]
        norm = float(np.linalg.norm(cost[1:, 1:]) or np.linalg.norm(cost))
        usual = max(norm, 1e-9 * bound.lagrangian.magnitude)
        heavy = sides.mask[free] & (own > self._parameters.heavy_side * usual)
        if not heavy.any():
            return None
        at_ends = bound.sphere.probed(cutoff - bound.value)[:, heavy]
        return sides.narrowed(node.ranged, free[heavy], at_ends, cutoff, self._parameters.side_narrowing)

    def _for_branching(
        self, result: NodeBound, node: LiftedNode, vectors: Floats, bound: SafeBound, run: CuttingRun
    ) -> NodeBound:
        """Fix each column of which one value has a bound past the cutoff, and rank the others."""
        coordinates, box, fixing = node.coordinates, result.box, not self._options.provable
        means, gap, sphere = vectors @ vectors[0], run.target - bound.value, bound.sphere
        binary, x = self._problem.binary[coordinates.free], coordinates.point(means)
        if sphere is None and fixing and np.abs(means[1:]).max(initial=0) > self._parameters.nearly_fixed:
            sphere = Sphere(bound.lagrangian, bound.diagonal, None)
        probed = None if sphere is None else sphere.probed(gap)
        if probed is not None and fixing:
            ones, zeros = probed > run.target
            if (ones & zeros).any():
                value = float(probed.min(axis=0).max())
                return replace(result, value=math.inf if value > run.ceiling else value)
            box = box.narrowed(coordinates.free[binary], ones[binary].astype(float), 1.0 - zeros[binary])

        priority = np.zeros(len(box.lower))
        if probed is not None and node.program.constrained:
            priority[coordinates.free] = np.maximum(probed - bound.value, 1e-9 * gap + 1e-30).prod(axis=0)
        else:
            priority[coordinates.free] = _weight_of_cuts(node, bound, vectors) * (1.001 - np.abs(means[1:]))
        priority *= box.lower < box.upper
        if len(side := coordinates.free[~binary]):
            # An integer side column goes first if its fraction alone is worth a good part of the gap.
            worth = np.abs(self._problem.cost * (x - np.rint(x)))[side]
            priority[side] = np.where(worth > self._parameters.side_branching * gap, np.inf, -1.0)
        result = replace(result, box=box, x=x, priority=priority)
        if probed is None or not self._is_assignment:
            return result
        if_one, weight = np.full(len(x), bound.value), np.zeros(len(x))
        if_one[coordinates.free], weight[coordinates.free] = probed[1], _weight_of_cuts(node, bound, vectors)
        return replace(result, set_hints=SetHints(if_one, weight))


def _weight_of_cuts(node: LiftedNode, bound: SafeBound, vectors: Floats) -> Floats:
    """|sum_i B_ij Y_ij| for B = sum y_k A_k. Branching gains most where the cuts weigh most."""
    cuts = node.program.objective.matrix - bound.lagrangian.matrix
    weight: Floats = np.abs(np.einsum("ij,ij->i", cuts @ vectors, vectors))[1:]
    return weight + 1e-9 * weight.max(initial=0) + 1e-30
