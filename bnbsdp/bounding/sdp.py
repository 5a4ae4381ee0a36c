"""The SDP bound of a node: lift, inherit, cut, fix columns, and say where to branch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.bounding.node_bound import NodeBound, WarmStart
from bnbsdp.bounding.sdp_engines import chosen_engine, separation_for, started_engine
from bnbsdp.bounding.sdp_loop import Certified, Cut, cutting_loop
from bnbsdp.bounding.sdp_reasons import contradiction_reason, lifted_reason
from bnbsdp.lifting.inheritance import Inheritance
from bnbsdp.lifting.lifted_model import LiftedModel, LiftedNode, Recipe
from bnbsdp.model.arrays import Floats
from bnbsdp.model.box import Box
from bnbsdp.model.budget import Budget
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.sdp.admm_engine import iteration_work
from bnbsdp.sdp.engine import Iterate

Improve = Callable[[Floats, Floats], float]
T = dict(look=6, lookc=6, minr=3, minc=2, rootr=12, rounds=60, heur=4, fix=1, refit=0.1, br=3, probe=2)
STAT = dict(fixed=0, passes=0)


@dataclass
class _NodePace:
    """Goes on while the recent rate would reach the cutoff soon; after that, branching is cheaper."""

    node: LiftedNode
    limit: float
    ceiling: float
    improve: Improve | None
    least_rounds: int
    look_ahead: float
    most_rounds: int
    fixing: bool

    def cutoff(self, round_: int, iterate: Iterate | None) -> float:
        if iterate is not None and self.improve is not None and round_ % T["heur"] == 0:
            vectors, coordinates = iterate.vectors, self.node.coordinates
            found = self.improve(coordinates.point(vectors @ vectors[0]), coordinates.vectors(vectors))
            self.limit = min(self.limit, found)
        return min(self.limit, self.ceiling)

    def enough(self, trend: list[float], iterate: Iterate, violation: float, best: Certified | None) -> bool:
        gap = min(self.limit, self.ceiling) - trend[-1]
        if len(trend) >= self.most_rounds:
            return True
        if self.fixing and best is not None and gap > 0 and len(trend) % T["probe"] == 0:
            probed = best.bound.probed(best.shift, gap)
            if np.count_nonzero(probed[:, 1:] > gap + trend[-1]) > T["refit"] * best.bound.order:
                return True
        if len(trend) <= self.least_rounds:
            return False
        if gap < 0:  # the estimate is past the cutoff, and the safe bound has had time to follow
            return len(trend) > 8 and trend[-8] > trend[-1] + gap
        span = min(2, len(trend) - 1)
        return (trend[-1] - trend[-1 - span]) / span * self.look_ahead < gap


class SdpBounder:
    """For a minimising problem whose free columns are all binary."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        every_row = np.ones(problem.n_rows, bool)
        second = every_row & (options.lift == "full")
        self._recipe = Recipe(every_row, second, for_search=True, provable=options.provable)
        self._model: LiftedModel | None = None
        self._propagator: Propagator | None = None
        self._rng = np.random.default_rng(options.seed)

    def estimate(self, box: Box) -> tuple[float, int]:
        """The nominal seconds and the bytes of a bound from a cold start."""
        order, entries = len(box.free) + 1, self._problem.matrix.nnz + self._problem.pair_matrix.nnz
        work = 300 * iteration_work(order, 200 * order + entries) + 40 * (1e-7 * order**2 + 3e-10 * order**3)
        work += 15 * 1e-9 * order * entries
        largest = max(order, np.count_nonzero(self._problem.lower < self._problem.upper))
        return work, 400 * order**2 + 32 * largest**2 + 200 * entries

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget, improve: Improve | None = None
    ) -> NodeBound:
        """Bound the node, and again as a smaller one for as long as the multipliers fix many columns."""
        value = -math.inf
        while True:
            result, cutoff = self._bound_once(box, warm, cutoff, budget, improve)
            value = max(value, result.value)
            free, left = len(box.free), len(result.box.free)
            if value > cutoff or free - left <= T["refit"] * (free + 1) or budget.exhausted:
                return replace(result, value=value)
            self._propagator = self._propagator or Propagator(self._problem)
            narrowed = self._propagator.propagate(result.box)
            if narrowed is None or len(narrowed.free) <= max(self._options.enumeration_size, 1):
                return replace(result, value=value)
            box, warm = narrowed, result.warm

    def _bound_once(
        self, box: Box, warm: WarmStart | None, cutoff: float, budget: Budget, improve: Improve | None
    ) -> tuple[NodeBound, float]:
        STAT["passes"] += 1
        self._model = model = self._model or LiftedModel(self._problem, self._recipe)
        node, provable = model.at(box), self._options.provable
        name = chosen_engine(self._options.engine, node.program)
        if node.contradicted:
            return NodeBound(
                math.inf, name, box, reason=contradiction_reason(node, box) if provable else None
            ), cutoff
        program, start = node.program, None
        if isinstance(warm, Inheritance) and warm.covers(node.coordinates.free):
            program, start = warm.passed_to(node)
        objective = program.objective
        ceiling = objective.ceiling
        if provable:
            ceiling = max(ceiling, 1.001 * objective.magnitude + 1e-3)
        constrained = program.constrained
        fixing = constrained and not provable and T["fix"]
        if name == "admm":
            least = T["rootr"] if start is None else T["minc"] if constrained else T["minr"]
            pace = _NodePace(
                node,
                cutoff,
                ceiling,
                improve,
                least,
                T["lookc"] if constrained else T["look"],
                T["rounds"],
                fixing,
            )
        else:
            pace = _NodePace(node, cutoff, ceiling, improve, 2 if warm is None else 1, 2, 20, fixing)
        engine = started_engine(name, program, start)
        cut = cutting_loop(program, engine, separation_for(name, node, self._rng), pace, budget)
        cutoff = pace.limit
        value = math.inf if cut.value > ceiling else cut.value
        reason = lifted_reason(model, node, box, cut.best, value) if provable and cut.best else None
        if value > cutoff or value == math.inf or cut.iterate is None or cut.best is None:
            return NodeBound(value, name, box, reason=reason), cutoff

        coordinates, vectors = node.coordinates, cut.iterate.vectors
        limit = min(cutoff, ceiling)
        probed = cut.best.bound.probed(cut.best.shift, limit - value)[:, 1:]
        if not provable and T["fix"]:
            low, high = probed > limit
            if (low & high).any():
                least = float(probed[:, low & high].min(axis=0).max())
                return NodeBound(math.inf if least > ceiling else least, name, box), cutoff
            STAT["fixed"] += np.count_nonzero(low | high)
            box = box.narrowed(coordinates.free, low.astype(float), 1.0 - high)
        priority = np.zeros(len(box.lower))
        priority[coordinates.free] = _priority(cut, probed - value)
        return NodeBound(
            value,
            name,
            box,
            coordinates.point(vectors @ vectors[0]),
            priority * (box.lower < box.upper),
            coordinates.vectors(vectors),
            Inheritance.of(
                coordinates.free, cut.iterate.active, engine.start() if cut.sound and name == "admm" else None
            ),
            reason,
        ), cutoff


def _priority(cut: Cut, rises: Floats) -> Floats:
    """Branch where the constraints pull: (1 - |Y_0j|) |sum_i B_ij Y_ij|, with B = sum y_k A_k."""
    program, vectors = cut.best.program, cut.iterate.vectors
    Y = vectors @ vectors.T
    m = Y[0, 1:]
    pull = np.abs(((program.objective.matrix - cut.best.bound.lagrangian.matrix) * Y).sum(axis=1))[1:]
    pull = pull + 1e-9 * pull.max(initial=0) + 1e-30
    rises = np.maximum(rises, 1e-12)
    diag = np.abs(cut.best.bound.slack_diagonal[1:]) + 1e-30
    return {
        0: (1.001 - np.abs(m)) * pull,
        1: 1.001 - np.abs(m),
        2: (1.001 + m) * (m < 0.98),
        3: rises[0] * rises[1],
        4: (1.001 - m * m) * pull,
        5: (1.001 - np.abs(m)) * diag,
        6: rises.min(axis=0),
        7: (1.001 - m * m) * diag,
        8: (1.001 - np.abs(m)) * pull**2,
        9: (1.001 - np.abs(m)) ** 2 * pull,
    }[T["br"]]
