"""The SDP bound of a node: lift, inherit, cut, fix columns, and say where to branch."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bnbsdp.bounding import sdp_engines
from bnbsdp.bounding.node_bound import NodeBound, WarmStart
from bnbsdp.bounding.sdp_engines import chosen_engine, set_up, spans_wide_range
from bnbsdp.bounding.sdp_loop import Run, cutting_loop
from bnbsdp.bounding.sdp_pace import SHRINKAGE, NodePace
from bnbsdp.bounding.sdp_reasons import contradiction_reason, lifted_reason
from bnbsdp.lifting.inheritance import Inheritance
from bnbsdp.lifting.lifted_model import LiftedModel, LiftedNode, Recipe
from bnbsdp.model.arrays import Floats
from bnbsdp.model.box import Box
from bnbsdp.model.budget import Budget
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.sdp.admm_engine import decomposition_work, iteration_work
from bnbsdp.sdp.engine import Engine
from bnbsdp.sdp.safe_bound import Sphere

# Is handed the relaxation's point and vectors, and returns the cutoff after looking for solutions near them.
Improve = Callable[[Floats, Floats], float]
T = dict(br=0, lean=0.97, bw=0.1)
STAT = dict(fixed=0)


class SdpBounder:
    """For a minimising problem whose free columns are all binary."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._rng = np.random.default_rng(options.seed)

    @cached_property
    def _model(self) -> LiftedModel:
        first = np.ones(self._problem.n_rows, bool)
        second = first & (self._options.lift == "full")
        return LiftedModel(
            self._problem, Recipe(first, second, for_search=True, provable=self._options.provable)
        )

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._problem)

    @cached_property
    def _wide(self) -> bool:
        return spans_wide_range(np.concatenate([self._problem.cost, self._problem.pair_cost]))

    def estimate(self, box: Box) -> tuple[float, int]:
        """The nominal seconds and the bytes of a bound from a cold start."""
        problem, order = self._problem, len(box.free) + 1
        entries = problem.matrix.nnz + problem.pair_matrix.nnz
        rounds = 15 * (1e-3 + 1e-7 * order**2 + 1e-9 * order * entries)
        work = rounds + 150 * iteration_work(order, 200 * order + entries) + 50 * decomposition_work(order)
        return work, 400 * order**2 + 32 * len(problem.box.free) ** 2 + 200 * entries

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget, improve: Improve | None = None
    ) -> NodeBound:
        """Bound the node, and again as a smaller one for as long as the multipliers fix many columns."""
        value = -math.inf
        while True:
            result, cutoff = self._bound_once(box, warm, cutoff, budget, improve)
            # What an earlier pass has fixed away is known only to lie past the cutoff.
            value = (
                result.value
                if value == -math.inf
                else max(value, min(result.value, math.nextafter(cutoff, math.inf)))
            )
            shrunk = len(result.box.free) < (1 - SHRINKAGE) * len(box.free)
            narrowed = self._propagator.propagate(result.box) if shrunk and value <= cutoff else None
            if narrowed is None or len(narrowed.free) <= self._options.enumeration_size or budget.exhausted:
                return replace(result, value=value)
            box, warm = narrowed, result.warm

    def _bound_once(
        self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget, improve: Improve | None
    ) -> tuple[NodeBound, float]:
        node, provable = self._model.at(box), self._options.provable
        program, start, coordinates = node.program, None, node.coordinates
        budget.spend(1e-3 * bool(self._problem.n_rows) + 3e-4 + 2e-8 * program.order**2)
        name = chosen_engine(self._options.engine, program, self._wide)
        if node.contradicted:
            return NodeBound(
                math.inf, name, box, reason=contradiction_reason(node, box) if provable else None
            ), cutoff
        if isinstance(warm, Inheritance) and warm.covers(coordinates.free):
            program, start = warm.passed_to(node)

        def round_vectors(vectors: Floats) -> float:
            assert improve is not None
            return improve(coordinates.point(vectors @ vectors[0]), coordinates.vectors(vectors))

        setup = set_up(name, node, program, start, self._rng)
        if start and sdp_engines.T["presep"]:
            from bnbsdp.sdp.engine import unit_rows

            program, _ = setup.separation.renewed(program, unit_rows(start.factor), budget)
        # A certificate states the objective's maximum term by term.
        ceiling = max(
            program.objective.ceiling, 1.001 * program.objective.magnitude + 1e-3 if provable else -math.inf
        )
        pace = NodePace(setup.tempo, cutoff, ceiling, improve and round_vectors, fixing=not provable)
        run = cutting_loop(program, setup.engine, setup.separation, pace, budget)
        value = math.inf if run.value > ceiling else run.value
        result = NodeBound(
            value, name, box, reason=lifted_reason(self._model, node, box, run, value) if provable else None
        )
        if value <= pace.cutoff:
            result = _for_branching(result, node, run, setup.engine, pace)
        return result, pace.incumbent_cutoff


def _for_branching(
    result: NodeBound, node: LiftedNode, run: Run, engine: Engine, pace: NodePace
) -> NodeBound:
    """Add what the children need: the fixed columns, where to branch, and the warm start."""
    if run.iterate is None or run.best is None:
        return result
    coordinates, vectors, box = node.coordinates, run.iterate.vectors, result.box
    means, gap = vectors @ vectors[0], pace.cutoff - run.value
    sphere = run.best.sphere
    if sphere is None and pace.fixing and np.abs(means[1:]).max(initial=0) > T["lean"]:
        sphere = Sphere(run.best.lagrangian, run.best.diagonal, None)
    probed = None if sphere is None else sphere.probed(gap)
    if probed is not None and pace.fixing:
        ones, zeros = probed > pace.cutoff
        if (ones & zeros).any():
            value = float(probed.min(axis=0).max())
            return replace(result, value=math.inf if value > pace.ceiling else value)
        STAT["fixed"] += np.count_nonzero(ones | zeros)
        box = box.narrowed(coordinates.free, ones.astype(float), 1.0 - zeros)

    priority = np.zeros(len(box.lower))
    if probed is not None and node.program.constrained:
        priority[coordinates.free] = np.maximum(probed - run.value, 1e-9 * gap + 1e-30).prod(axis=0)
    else:
        # Branch where the cuts pull: |sum_i B_ij Y_ij|, for B = sum y_k A_k, among the undecided columns.
        cuts = node.program.objective.matrix - run.best.lagrangian.matrix
        pull = np.abs(np.einsum("ij,ij->i", cuts @ vectors, vectors))[1:]
        pull += 1e-9 * pull.max(initial=0) + 1e-30
        m = np.abs(means[1:])
        diag = np.abs(run.best.diagonal[1:])
        u = 1.001 - m
        C = node.program.objective.matrix
        priority[coordinates.free] = [
            lambda: u * pull,
            lambda: u * pull**2,
            lambda: u * diag,
            lambda: u * diag**2,
            lambda: u * pull * diag,
            lambda: (1.001 - m * m) * pull**2,
            lambda: u * (np.abs(cuts).sum(1)[1:] + 1e-30),
            lambda: u**2 * pull,
            lambda: u * pull * (1 + T["bw"] * np.abs(cuts[0, 1:]) / (np.abs(cuts[0]).mean() + 1e-30)),
        ][T["br"]]()
    return replace(
        result,
        box=box,
        x=coordinates.point(means),
        priority=priority * (box.lower < box.upper),
        vectors=coordinates.vectors(vectors),
        warm=Inheritance.of(
            coordinates.free,
            run.iterate.active,
            None if run.failed or engine.name != "admm" else engine.start(),
        ),
    )
