"""The cutting loop: advance an engine, take the safe bound, drop and separate, and again."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from bnbsdp.relaxations.sdp.cuts.hypermetric_separation import HypermetricSeparator
from bnbsdp.relaxations.sdp.cuts.rlt_separation import RltSeparator
from bnbsdp.relaxations.sdp.engine import Engine, Iterate
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A round that gains less than this share of the bound drops nothing: degenerate optima would cycle.
_LEAST_GAIN = 1e-6


@dataclass
class CuttingRun:
    """What the loop has found so far."""

    iterate: Iterate | None = None  # the last; None if the engine failed at once
    best: SafeBound | None = None
    proof: NodeSdp | None = None  # whose multipliers gave the best bound
    trend: list[float] = field(default_factory=list)  # the best estimate or bound after each round
    violation: float = math.inf  # the worst among the constraints that were added last
    failed: bool = False

    @property
    def value(self) -> float:
        return -math.inf if self.best is None else self.best.value

    def gain(self, rounds: int) -> float:
        return self.trend[-1] - self.trend[-1 - rounds] if len(self.trend) > rounds else math.inf

    def certify(self, engine: Engine, program: NodeSdp, budget: Budget) -> float:
        bound = engine.safe_bound(budget)
        if bound.value > self.value:
            self.best, self.proof = bound, program
        return bound.value


class StoppingRule(Protocol):
    """Decides how long the loop goes on."""

    @property
    def cutoff(self) -> float:
        """The bound past which there is nothing more to gain. It may fall as solutions are found."""

    def should_stop(self, run: CuttingRun, iterate: Iterate) -> bool: ...


@dataclass(frozen=True)
class Separation:
    """The families to separate, and the violations from which their members are added."""

    products: RltSeparator | None
    cuts: HypermetricSeparator | None
    new_products: int
    product_threshold: float
    cut_threshold: float

    def separate(self, program: NodeSdp, vectors: Floats, budget: Budget) -> tuple[NodeSdp, float]:
        """The constraints with a multiplier and the newly violated ones, and the worst new violation."""
        Y = vectors @ vectors.T
        # Violations shrink with the variance of the columns, and the thresholds follow them.
        spread = max(1 - float(Y[0] @ Y[0]) / len(Y), 0.01) if program.constrained else 1.0
        cuts, products, worst, other = program.cuts, program.products, 0.0, 0.0
        if self.cuts is not None:
            cuts, worst = self.cuts.separate(cuts, Y, spread * self.cut_threshold, spread, budget)
        if self.products is not None and products is not None:
            threshold = spread * self.product_threshold
            products, other = self.products.separate(products, Y, self.new_products, threshold, budget)
        return replace(program, cuts=cuts, products=products), max(worst, other)


def cutting_loop(
    program: NodeSdp, engine: Engine, separation: Separation, rule: StoppingRule, budget: Budget
) -> CuttingRun:
    run = CuttingRun()
    try:
        while True:
            run.iterate = iterate = engine.advance(program, rule.cutoff, budget)
            estimate = iterate.estimate
            if estimate is None:
                estimate = run.certify(engine, iterate.program, budget)
            run.trend.append(max([estimate, *run.trend[-1:]]))
            last = run.value > rule.cutoff or budget.exhausted or rule.should_stop(run, iterate)
            if iterate.estimate is not None and (last or estimate > rule.cutoff):
                run.iterate = iterate = engine.polish(iterate, budget)
                run.certify(engine, iterate.program, budget)
            if last or run.value > rule.cutoff:
                return run
            kept = iterate.active if run.gain(1) > _LEAST_GAIN * abs(estimate) else iterate.program
            program, run.violation = separation.separate(kept, iterate.vectors, budget)
            if iterate.solved and run.violation == 0:
                return run
    except np.linalg.LinAlgError:
        run.failed = True  # the bound so far still holds
        return run
