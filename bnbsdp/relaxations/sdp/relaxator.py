"""The SDP bound of a node: lift, inherit, cut, fix columns, and say where to branch."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.interface import Cost, NodeBound, OnPoint, RelaxedPoint, WarmStart
from bnbsdp.relaxations.sdp.admm.engine import decomposition_work, iteration_work
from bnbsdp.relaxations.sdp.branching import for_branching
from bnbsdp.relaxations.sdp.cutting_loop import cutting_loop
from bnbsdp.relaxations.sdp.engine_choice import chosen_engine, has_two_scales, set_up
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.relaxations.sdp.reasons import contradiction_reason, lifted_reason
from bnbsdp.relaxations.sdp.stopping import SHRINKAGE, NodeStoppingRule
from bnbsdp.relaxations.sdp.warm_start import SdpWarmStart
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class SdpRelaxator:
    """For a minimising problem whose free columns are all binary."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._rng = np.random.default_rng(options.seed)

    @cached_property
    def _model(self) -> LiftedModel:
        first = np.ones(self._problem.n_rows, bool)
        second = first & (self._options.lift == "full")
        return LiftedModel(
            self._problem, LiftOptions(first, second, for_search=True, provable=self._options.provable)
        )

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._problem)

    @cached_property
    def _two_scales(self) -> bool:
        return has_two_scales(np.concatenate([self._problem.cost, self._problem.pair_cost]))

    def estimate(self, box: Box) -> Cost:
        """The nominal seconds and the bytes of a bound from a cold start."""
        problem, order = self._problem, len(box.free) + 1
        entries = problem.matrix.nnz + problem.pair_matrix.nnz
        rounds = 15 * (1e-3 + 1e-7 * order**2 + 1e-9 * order * entries)
        work = rounds + 150 * iteration_work(order, 200 * order + entries) + 50 * decomposition_work(order)
        return Cost(work, 400 * order**2 + 32 * len(problem.box.free) ** 2 + 200 * entries)

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        """Bound the node, and again as a smaller one for as long as the multipliers fix many columns."""
        result, cutoff = self._bound_once(box, warm, cutoff, on_point, budget)
        while result.value <= cutoff and not budget.exhausted and (smaller := self._shrunk(box, result.box)):
            box, earlier = smaller, result.value
            result, cutoff = self._bound_once(box, result.warm, cutoff, on_point, budget)
            # What the earlier pass has fixed away is known only to lie past the cutoff.
            result = replace(result, value=max(earlier, min(result.value, math.nextafter(cutoff, math.inf))))
        return result

    def _shrunk(self, before: Box, after: Box) -> Box | None:
        """What follows from the fixings, if there are enough of them and an SDP is still called for."""
        if len(after.free) >= (1 - SHRINKAGE) * len(before.free):
            return None
        box = self._propagator.propagate(after)
        return box if box is not None and len(box.free) > self._options.enumeration_size else None

    def _bound_once(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> tuple[NodeBound, float]:
        """The bound, and the cutoff as the rounding on the way has left it."""
        node, provable = self._model.at(box), self._options.provable
        coordinates, objective = node.coordinates, node.program.objective
        budget.spend(3e-4 + 1e-3 * node.program.constrained + 2e-8 * coordinates.order**2)
        name = chosen_engine(self._options.engine, node.program, self._two_scales)
        if node.contradicted:
            reason = contradiction_reason(node, box) if provable else None
            return NodeBound(math.inf, name, box, reason=reason), cutoff

        def round_vectors(vectors: Floats) -> float:
            x = coordinates.point(vectors @ vectors[0])
            return on_point(RelaxedPoint(x, coordinates.vectors(vectors))) if on_point else cutoff

        inherited = warm if isinstance(warm, SdpWarmStart) and warm.covers(coordinates.free) else None
        is_root = len(coordinates.free) == len(self._problem.box.free)
        program, engine, separation, round_limits = set_up(name, node, inherited, is_root, self._rng)
        ceiling = objective.ceiling
        if provable:  # the checker knows the objective's maximum only term by term
            ceiling = max(ceiling, 1.001 * objective.magnitude + 1e-3)
        rule = NodeStoppingRule(round_limits, cutoff, ceiling, round_vectors, fixing=not provable)
        run = cutting_loop(program, engine, separation, rule, budget)
        value = math.inf if run.value > ceiling else run.value
        result = NodeBound(value, name, box)
        if provable:
            result = replace(result, reason=lifted_reason(self._model, node, box, run, value))
        if value <= rule.cutoff and run.iterate is not None and run.best is not None:
            result = for_branching(result, node, run.iterate.vectors, run.best, rule)
            start = engine.start() if name == "admm" and not run.failed else None
            result = replace(result, warm=SdpWarmStart.of(coordinates.free, run.iterate.active, start))
        return result, rule.incumbent_cutoff
