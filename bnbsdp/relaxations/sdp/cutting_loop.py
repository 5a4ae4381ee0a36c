"""The cutting-plane method on a node's SDP, and the rule by which a search ends it.

Each round advances an engine, takes a bound, lets a heuristic round the solution, drops the cuts without a
multiplier and separates new ones. The engine need not converge: any multipliers give a safe bound.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from bnbsdp.model.parameters.sdp import CuttingParameters, SdpParameters
from bnbsdp.relaxations.sdp.cuts.family import Separator
from bnbsdp.relaxations.sdp.engine import Engine, NodeIterate
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound
from bnbsdp.relaxations.sdp.work import decomposition_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats

# No cut is dropped after a round that gains less than this share of the bound. At a degenerate optimum the
# same cuts would otherwise leave and come back for ever.
_LEAST_GAIN = 1e-6


@dataclass
class CuttingRun:
    """What the loop has found so far."""

    cutoff: float  # a bound past it prunes the node; it falls when rounding finds a better solution
    ceiling: float  # a bound past it proves the node infeasible
    iterate: NodeIterate | None = None  # the last one; None if the engine failed at once
    best: SafeBound | None = None
    proof: NodeSdp | None = None  # with the multipliers that gave the best bound
    trend: list[float] = field(default_factory=list)  # the best estimate or bound after each round
    violation: float = math.inf  # the worst among the cuts that were added last
    failed: bool = False
    hurried: bool = False  # as the budget is

    @property
    def value(self) -> float:
        return -math.inf if self.best is None else self.best.value

    @property
    def target(self) -> float:
        """The bound past which there is nothing more to gain."""
        return min(self.cutoff, self.ceiling)

    @property
    def rounds(self) -> int:
        return len(self.trend)

    def gain(self, rounds: int) -> float:
        """Over the last so many rounds; infinite if there have not been more than that."""
        return self.trend[-1] - self.trend[-1 - rounds] if self.rounds > rounds else math.inf

    def take_safe_bound(self, engine: Engine, program: NodeSdp, budget: Budget) -> float:
        bound = engine.safe_bound(budget)
        if bound.value > self.value:
            self.best, self.proof = bound, program
        return bound.value


class StoppingRule(Protocol):
    def should_stop(self, run: CuttingRun) -> bool:
        """Asked after each round that leaves the safe bound below the target. It changes nothing."""


class Rounding(NamedTuple):
    search: Callable[[Floats], float]  # looks for solutions near the vectors, and returns the new cutoff
    period: int  # it is called in the first round, and then once in so many


@dataclass(frozen=True)
class CuttingLoop:
    engine: Engine
    separators: Mapping[str, Separator]  # by the family's name
    rule: StoppingRule

    def run(
        self,
        program: NodeSdp,
        cutoff: float,
        ceiling: float,
        budget: Budget,
        rounding: Rounding | None = None,
        audit: Callable[[NodeSdp], object] | None = None,
    ) -> CuttingRun:
        """`audit` is shown every program that the engine gets, and so every cut."""
        run, engine = CuttingRun(cutoff, ceiling, hurried=budget.hurried), self.engine
        try:
            while not budget.too_late_for(decomposition := decomposition_work(program.order)):
                if audit:
                    audit(program)
                # Advance. An engine that can estimate its bound is spared the safe one until that matters.
                run.iterate = iterate = engine.advance(program, run.target, budget)
                if budget.too_late_for(decomposition):
                    break
                estimate = iterate.estimate
                if estimate is None:
                    estimate = run.take_safe_bound(engine, iterate.program, budget)
                run.trend.append(max([estimate, *run.trend[-1:]]))
                last = run.value > run.target or budget.exhausted

                # Round.
                due = not last and run.trend[-1] <= run.target
                if rounding and due and (run.rounds - 1) % rounding.period == 0:
                    run.cutoff = min(run.cutoff, rounding.search(iterate.vectors))

                # Stop, with a safe bound.
                last = last or self.rule.should_stop(run)
                if iterate.estimate is not None and (last or estimate > run.target):
                    run.iterate = iterate = engine.polish(iterate, budget)
                    run.take_safe_bound(engine, iterate.program, budget)
                if last or run.value > run.target:
                    return run

                # Drop and separate.
                kept = iterate.active if run.gain(1) > _LEAST_GAIN * abs(estimate) else iterate.program
                program, run.violation = self._separate(kept, iterate.vectors, budget)
                if iterate.solved and run.violation == 0:
                    return run
        except np.linalg.LinAlgError:
            run.failed = True  # the bound so far still holds
        return run

    def _separate(self, program: NodeSdp, vectors: Floats, budget: Budget) -> tuple[NodeSdp, float]:
        Y = vectors @ vectors.T
        variance = max(1 - float(Y[0] @ Y[0]) / len(Y), 0.01) if program.constrained else 1.0
        cuts, worst = {}, 0.0
        for name, separator in self.separators.items():
            held = program.cuts.get(name, separator.empty)
            cuts[name], violation = separator.separate(held, Y, variance, budget)
            worst = max(worst, violation)
        return program.with_cuts(cuts), worst


@dataclass(frozen=True)
class NodeStoppingRule:
    """Stops when more rounds are unlikely to close the node, or when it could go on as a smaller one."""

    least_rounds: int
    cutting: CuttingParameters
    parameters: SdpParameters
    fixing: bool  # whether the multipliers may fix columns
    fixable: Bools | bool = True  # which indices after the first stand for columns that they can fix

    def should_stop(self, run: CuttingRun) -> bool:
        gap = run.target - run.trend[-1]
        if run.rounds >= self.cutting.most_rounds or (gap > 0 and self._fixes_many(run, gap)):
            return True
        if gap < 0:  # only the estimate has passed the target
            return run.gain(self.parameters.grace_rounds) < -gap
        span = min(self.cutting.look_back, run.rounds - 1)
        least_rounds, look_ahead = self.least_rounds, self.cutting.look_ahead
        if run.hurried and run.iterate and run.iterate.program.order <= self.parameters.largest_hurried_order:
            least_rounds = min(least_rounds, self.cutting.hurried_rounds)
            look_ahead = min(look_ahead, self.cutting.hurried_look_ahead)
        return run.rounds >= least_rounds and run.gain(span) * look_ahead < gap * span

    def _fixes_many(self, run: CuttingRun, gap: float) -> bool:
        if not self.fixing or run.best is None or run.best.sphere is None:
            return False
        excluded = (run.best.sphere.probed(gap) > run.target) & self.fixable
        return bool(np.count_nonzero(excluded) > self.parameters.shrinkage * excluded.shape[1])
