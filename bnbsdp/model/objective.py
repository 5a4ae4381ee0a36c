"""The part of an objective that no choice changes, and a bound on the rest."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnbsdp.model.cost_steps import as_decimal
from bnbsdp.model.problem import Problem


def centred(problem: Problem) -> Problem:
    """The model without its constant and the costs of its fixed columns, beside which steps would be lost."""
    return replace(problem, constant=0.0, cost=np.where(problem.lower == problem.upper, 0.0, problem.cost))


def fixed_terms(problem: Problem) -> Fraction:
    """What `centred` leaves out, exactly."""
    fixed = (problem.lower == problem.upper) & (problem.cost != 0) & (problem.lower != 0)
    terms = zip(problem.cost[fixed], problem.lower[fixed], strict=True)
    return as_decimal(problem.constant) + sum(as_decimal(cost) * as_decimal(value) for cost, value in terms)


def termwise_bound(problem: Problem) -> float:
    """Every term of a minimised objective at its least: the bound before any relaxation is solved."""
    costly = problem.cost != 0
    best = np.where(problem.cost > 0, problem.lower, problem.upper)[costly]
    bound = problem.constant + problem.cost[costly] @ best + np.minimum(problem.pair_cost, 0).sum()
    if (monomials := problem.monomials) is not None:
        ranges, costly = monomials.ranges(problem.box), monomials.cost != 0
        bound += monomials.cost[costly] @ np.where(monomials.cost > 0, ranges.lower, ranges.upper)[costly]
    return float(bound)
