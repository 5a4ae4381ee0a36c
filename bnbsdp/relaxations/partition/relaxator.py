"""The SDP bound of a node of a partition model.

The node is lifted to a matrix with an index for each group of items, and goes through the same cutting loop,
engines and safe bound as any other. Branching on a pair's column merges two indices, or holds them apart.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import EngineChoice, Options
from bnbsdp.model.parameters.partition import PartitionParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.interface import Cost, NodeBound, OnPoint, RelaxedPoint, WarmStart
from bnbsdp.relaxations.partition.engine import PartitionAdmm
from bnbsdp.relaxations.partition.hypermetric import PartitionSeparator, fractionality
from bnbsdp.relaxations.partition.lifting import CUTS, PartitionLifting, PartitionNode
from bnbsdp.relaxations.partition.reasons import partition_reason
from bnbsdp.relaxations.partition.warm_start import PartitionWarmStart
from bnbsdp.relaxations.sdp.cutting_loop import CuttingLoop, CuttingRun, NodeStoppingRule, Rounding
from bnbsdp.relaxations.sdp.engine import AdmmState, Engine, natural_rho
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.node_setup import chosen_engine, has_two_scales, make_engine
from bnbsdp.relaxations.sdp.safe_bound import SafeBound
from bnbsdp.relaxations.sdp.work import bound_bytes, cold_bound_work, lifting_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True)
class PartitionRoundRecord:
    """What `Options.audit` is shown before each round.

    The face and all cuts must hold for X = (kT - J) / (k - 1), at every feasible point of the box.
    """

    problem: Problem
    box: Box
    position: Ints  # each item's index in X
    program: NodeSdp


@dataclass(frozen=True)
class _StoppingRule:
    """The usual rule, but it waits where the point is nearly a partition that nearly closes the node.

    Only ADMM's last digits are then missing, and branching would leave one child just as it is.
    """

    usual: NodeStoppingRule
    node: PartitionNode
    tuning: PartitionParameters

    def should_stop(self, run: CuttingRun) -> bool:
        if not self.usual.should_stop(run):
            return False
        if run.iterate is None or run.iterate.solved or run.rounds >= self.tuning.patient_rounds:
            return True
        vectors, size = run.iterate.vectors, np.abs(self.node.program.objective.matrix).sum()
        if run.target - run.trend[-1] > self.tuning.small_gap * size:
            return True
        return fractionality(vectors @ vectors.T, self.node.classes) > self.tuning.nearly_whole


class PartitionRelaxator:
    """For a minimising problem that carries a partition."""

    def __init__(self, problem: Problem, options: Options) -> None:
        assert problem.partition is not None
        self._problem, self._partition, self._options = problem, problem.partition, options
        self._parameters = options.parameters
        self._sum_error = EPSILON * problem.n_columns * (abs(problem.constant) + np.abs(problem.cost).sum())
        self._rng = np.random.default_rng(options.seed)

    @cached_property
    def _lifting(self) -> PartitionLifting:
        return PartitionLifting(self._problem)

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._problem)

    @cached_property
    def _two_scales(self) -> bool:
        return has_two_scales(self._problem.cost, self._parameters.ipm.scale_gap)

    def estimate(self, box: Box) -> Cost:
        order, entries = self._partition.n_items, self._problem.matrix.nnz
        return Cost(cold_bound_work(order, entries), bound_bytes(order, order, entries))

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        """The box must have been propagated."""
        smaller = box if self._options.provable else self._fixed_by_cost(box, cutoff)
        if smaller is not None and len(smaller.free):
            result = self._bound(smaller, warm, cutoff, on_point, budget)
        else:
            name = "admm" if self._options.engine == "auto" else self._options.engine
            value = self._problem.objective(smaller.lower) - self._sum_error if smaller else math.inf
            result = NodeBound(value, name, smaller or box)
        # What the fixings have left out is known only to lie past the cutoff.
        limit = math.inf if smaller is box else math.nextafter(cutoff, math.inf)
        return replace(result, value=min(result.value, limit))

    def _fixed_by_cost(self, box: Box, cutoff: float) -> Box | None:
        """Without the values whose cost alone takes the termwise bound past the cutoff.

        This removes the huge costs that stand for "never" or "always", beside which ADMM would lose the rest.
        """
        problem, cost = self._problem, self._problem.cost
        best = np.where(cost > 0, box.lower, box.upper)
        room = max(cutoff - problem.objective(best) + self._sum_error, 0.0)
        columns = np.flatnonzero((np.abs(cost) > room) & (box.lower < box.upper))
        if not len(columns):
            return box
        return self._propagator.propagate(box.narrowed(columns, best[columns], best[columns]))

    def _bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        options, node = self._options, self._lifting.at(box)
        budget.spend(lifting_work(len(node.position), len(node.program.cuts) > 1))
        name = chosen_engine(options, node.program, self._two_scales)
        program, loop = self._set_up(name, node, warm)

        def round_vectors(vectors: Floats) -> float:
            return on_point(RelaxedPoint(self._point(box, node, vectors))) if on_point else cutoff

        def audit(program: NodeSdp) -> None:
            if options.audit:
                options.audit(PartitionRoundRecord(self._problem, box, node.position, program))

        rounding = Rounding(round_vectors, self._parameters.sdp.rounding_period)
        ceiling = program.objective.provable_ceiling if options.provable else program.objective.ceiling
        run = loop.run(program, cutoff, ceiling, budget, rounding, audit)
        value = math.inf if run.value > run.ceiling else run.value
        reason = (
            partition_reason(self._lifting.side_rows, node, box, run, value) if options.provable else None
        )
        result = NodeBound(value, name, box, reason=reason)
        if value > run.target or run.iterate is None or run.best is None:
            return result
        state = loop.engine.state() if name == "admm" and not run.failed else None
        return replace(
            result,
            x=self._point(box, node, run.iterate.vectors),
            priority=_priority(len(box.lower), node, run.iterate.vectors, run.best),
            warm=PartitionWarmStart.of(node, run.iterate.active, state),
        )

    def _set_up(
        self, name: EngineChoice, node: PartitionNode, warm: WarmStart | None
    ) -> tuple[NodeSdp, CuttingLoop]:
        parameters, program, state = self._parameters, node.program, None
        cutting = parameters.partition_cutting if name == "admm" else parameters.ipm_cutting
        if isinstance(warm, PartitionWarmStart):
            program, state = warm.passed_to(node)
        least_rounds, rho = cutting.least_rounds, parameters.partition.rho * natural_rho(program)
        # If the fixings have removed the largest costs, the parent's rho and slack are far too large.
        if state is None or state.rho > 4 * rho:
            least_rounds, state = cutting.cold_rounds, replace(AdmmState.cold(program), rho=rho)
        tuning = parameters.partition
        if node.classes < len(node.position):
            below, widest = tuning.limited_larger_cuts_below, tuning.limited_widest_cut
            tuning = replace(
                tuning, searches=tuning.limited_searches, larger_cuts_below=below, widest_cut=widest
            )
        separator = PartitionSeparator(
            program.order, node.classes, tuning, cutting.hypermetric_threshold, self._rng
        )
        rule = NodeStoppingRule(least_rounds, cutting, parameters.sdp, fixing=False)
        patient = _StoppingRule(rule, node, parameters.partition)
        engine: Engine = (
            PartitionAdmm(program, replace(state, rho=rho), node.classes, parameters)
            if name == "admm"
            else make_engine(name, program, None, parameters)
        )
        return program, CuttingLoop(engine, {CUTS: separator}, patient)

    def _point(self, box: Box, node: PartitionNode, vectors: Floats) -> Floats:
        together = np.clip(node.together((vectors @ vectors.T).take(node.places)), 0, 1)
        x = box.lower.copy()
        x[node.free] = np.where(self._partition.flipped[node.free], 1 - together, together)
        return x


def _priority(n_columns: int, node: PartitionNode, vectors: Floats, bound: SafeBound) -> Floats:
    """T_ij (1 - T_ij), times the weight that the cuts and rows put on each of the two indices."""
    X = vectors @ vectors.T
    T, cuts = node.together(X), node.program.objective.matrix - bound.lagrangian.matrix
    weight = np.abs(np.einsum("ij,ij->i", cuts, X))
    weight = weight / (weight.max() or 1.0) + 1e-6
    priority = np.zeros(n_columns)
    priority[node.free] = (np.maximum(T * (1 - T), 1e-6) * np.outer(weight, weight)).take(node.places)
    return priority
