"""The cutting loop: advance an engine, take the safe bound, drop and separate, and again."""

import math
from dataclasses import dataclass, replace
from itertools import count
from typing import Protocol

import numpy as np

from bnbsdp.lifting.parity_separation import ParitySeparator
from bnbsdp.lifting.product_separation import ProductSeparator
from bnbsdp.model.arrays import Floats
from bnbsdp.model.budget import Budget
from bnbsdp.sdp.engine import Engine, Iterate
from bnbsdp.sdp.safe_bound import SafeBound
from bnbsdp.sdp.unit_program import UnitProgram

T = dict(eps=0.04, epsp=0.01, addp=3, spreadpow=1, v=0, nosep=0)


@dataclass(frozen=True)
class Certified:
    """A safe bound, with the program whose multipliers prove it."""

    value: float
    program: UnitProgram
    bound: SafeBound
    shift: float


@dataclass(frozen=True)
class Separation:
    """The families to separate, and how eagerly."""

    products: ProductSeparator | None
    cuts: ParitySeparator | None
    new_products: int
    product_threshold: float
    cut_threshold: float

    def renewed(self, program: UnitProgram, vectors: Floats, budget: Budget) -> tuple[UnitProgram, float]:
        """The active constraints and the newly violated ones, and the worst violation among those."""
        Y = vectors @ vectors.T
        # Violations shrink with the variance of the columns, and the thresholds follow them.
        spread = max(1 - float(Y[0] @ Y[0]) / len(Y), 0.01) if program.constrained else 1.0
        cuts, products, worst, other = program.cuts, program.products, 0.0, 0.0
        if self.cuts is not None:
            cuts, worst = self.cuts.renewed(cuts, Y, spread * self.cut_threshold, spread, budget)
        if self.products is not None and products is not None:
            threshold = spread * self.product_threshold
            products, other = self.products.renewed(products, Y, self.new_products, threshold, budget)
        return replace(program, cuts=cuts, products=products), max(worst, other)


class Pace(Protocol):
    """Decides how long the loop goes on."""

    def cutoff(self, round_: int, iterate: Iterate | None) -> float:
        """The bound past which there is nothing more to gain; it may fall as solutions are found."""

    def enough(self, trend: list[float], iterate: Iterate, violation: float, best: Certified | None) -> bool:
        """`trend` is the best estimate or bound so far after each round; `violation` the last separation's."""


@dataclass(frozen=True)
class Cut:
    """How the loop ended. Either part is missing if the engine failed at once."""

    best: Certified | None
    iterate: Iterate | None
    sound: bool  # the engine did not fail

    @property
    def value(self) -> float:
        return -math.inf if self.best is None else self.best.value


def cutting_loop(
    program: UnitProgram, engine: Engine, separation: Separation, pace: Pace, budget: Budget
) -> Cut:
    best, iterate, violation = None, None, math.inf
    cutoff = pace.cutoff(0, None)
    trend: list[float] = []
    try:
        for round_ in count():
            iterate = engine.advance(program, cutoff, budget)
            if iterate.estimate is None:
                best = _certified(iterate.program, engine, cutoff, best, budget)
            estimate = best.value if iterate.estimate is None and best else iterate.estimate or 0.0
            trend.append(max([estimate, *trend[-1:]]))
            if estimate <= cutoff:
                cutoff = pace.cutoff(round_, iterate)
            last = budget.exhausted or pace.enough(trend, iterate, violation, best)
            if iterate.estimate is not None and (last or estimate > cutoff):
                best = _certified(iterate.program, engine, cutoff, best, budget)
            if T["v"]:
                p = iterate.program
                print(
                    round_,
                    p.order,
                    len(p.cuts),
                    len(p.products or ()),
                    round(estimate, 4),
                    best and round(best.value, 4),
                    round(
                        p.objective.constant
                        + (p.objective.matrix * (iterate.vectors @ iterate.vectors.T)).sum(),
                        4,
                    ),
                    cutoff,
                    getattr(engine, "_rho", 0),
                    violation,
                )
            if last or (best is not None and best.value > cutoff):
                break
            # Dropping constraints while the bound stands still would cycle among degenerate optima.
            moving = round_ > 0 and trend[-1] - trend[-2] > 1e-6 * abs(trend[-1])
            kept = iterate.active if moving else iterate.program
            program, violation = separation.renewed(kept, iterate.vectors, budget)
            if iterate.converged and violation == 0:
                break
    except np.linalg.LinAlgError:
        return Cut(best, iterate, sound=False)  # the bound so far still holds
    return Cut(best, iterate, sound=True)


def _certified(
    program: UnitProgram, engine: Engine, cutoff: float, best: Certified | None, budget: Budget
) -> Certified | None:
    """The better of `best` and the safe bounds that the engine's last round gives."""
    lagrangian = program.lagrangian()
    bound = SafeBound.of(lagrangian, engine.slack_diagonal(), program.subspace)
    budget.spend(1e-4 + 7e-8 * program.order**2 + 2e-10 * program.order**3)
    shift = bound.best_shift()
    value = bound.value(shift)
    if best is None or value > best.value:
        best = Certified(value, program, bound, shift)
    return best
