"""A ratio of two objectives over one model's points, and the ordinary models that solving it takes."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bnbsdp.formats.names import CONSTANT_COLUMN, unused_name
from bnbsdp.model.assembly import assemble
from bnbsdp.model.bits import with_binary_columns
from bnbsdp.model.box import homogeneous
from bnbsdp.model.cost_steps import common_step
from bnbsdp.model.factors import continuous_factor_message, continuous_factors
from bnbsdp.model.monomials import OBJECTIVE, Monomials
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows
from bnbsdp.util.errors import InputError

# Whole costs must add up to less than this, so that no step is blurred.
LARGEST_WHOLE_SUM = 2.0**44
# Real costs are scaled up to at most this.
LARGEST_COST = 1e6


@dataclass(frozen=True)
class Quotient:
    """numerator / denominator, to be minimised. Both are minimising models with the same rows and columns."""

    numerator: Problem
    denominator: Problem

    @classmethod
    def of(cls, problem: Problem, denominator: Problem) -> "Quotient":
        numerator, place = problem.minimising(), _places(problem, denominator)
        factors = denominator.pairs[denominator.pair_cost != 0].ravel()
        for j in place[factors][~problem.binary[place[factors]]]:
            raise InputError(f"column {problem.column_names[j]} is binary in the denominator only")
        if (monomials := _costly(denominator)) is not None:
            columns = place[monomials.columns]
            for j in columns[denominator.binary[monomials.columns] & ~problem.binary[columns]]:
                raise InputError(f"column {problem.column_names[j]} is binary in the denominator only")
            monomials = replace(monomials, factors=np.where(monomials.factors < 0, ~columns, columns))
        cost = np.bincount(place, denominator.cost, problem.n_columns).astype(float)
        moved = replace(denominator, cost=cost, pairs=place[denominator.pairs], monomials=monomials)
        denominator = _with_objective(numerator, [(1.0, moved)])
        for j in continuous_factors(denominator):
            raise InputError(continuous_factor_message(problem.column_names[j]))
        return cls(numerator, denominator)

    def value(self, x: Floats) -> float:
        return self.numerator.objective(x) / self.denominator.objective(x)

    def exact_difference(self, x: Floats) -> tuple[Problem, float] | None:
        """factor * (numerator - value(x) * denominator) and the factor, if one makes it whole."""
        if None in (steps := self._steps):
            return None
        parts = [(float(1 / step), part) for step, part in zip(steps, self._parts, strict=True) if step]
        above, below = (_with_objective(self.numerator, [part], whole=True) for part in parts)
        ratio = Fraction(round(above.objective(x)), round(below.objective(x)))
        size = ratio.denominator * _size(above, x) + abs(ratio.numerator) * _size(below, x)
        if size > LARGEST_WHOLE_SUM:
            return None
        difference = _with_objective(self.numerator, [(ratio.denominator, above), (-ratio.numerator, below)])
        return difference, ratio.denominator * parts[0][0]

    def difference(self, level: float, least_denominator: float) -> tuple[Problem, float]:
        """factor * (numerator - level * denominator), and the factor.

        At this scale an absolute gap in the difference is a relative one in the ratio. A search would measure
        its gap without the constant, so that is the cost of one more column, which is fixed at 1.
        """
        above, below = (np.abs(_costs(part)).max(initial=0.0) for part in self._parts)
        factor = 1 / (max(abs(level) * least_denominator, (above + abs(level) * below) / LARGEST_COST) or 1.0)
        parts = [(factor, self.numerator), (-factor * level, self.denominator)]
        model = _with_objective(self.numerator, parts)
        name = unused_name(CONSTANT_COLUMN, [*model.column_names, *map(str, model.labels or ())])
        wider = with_binary_columns(model, (name,))
        cost, lower = np.append(model.cost, model.constant), np.append(model.lower, 1.0)
        labels = model.labels and (*model.labels, name)
        return replace(wider, cost=cost, lower=lower, constant=0.0, labels=labels), factor

    def rays(self) -> Problem:
        """The LP for the least limit of the ratio along a ray of the model, after Charnes and Cooper."""
        model = self.numerator
        lower, upper = homogeneous(model.lower), homogeneous(model.upper)
        for monomials in (model.monomials, self.denominator.monomials):
            if monomials is not None:
                lower[monomials.columns] = upper[monomials.columns] = 0
        return assemble(
            model.cost,
            sparse.vstack([model.matrix, sparse.csr_array(self.denominator.cost[None, :])]),
            np.append(homogeneous(model.row_lower), 1),
            np.append(homogeneous(model.row_upper), 1),
            lower=lower,
            upper=upper,
            integer=False,
        )

    @property
    def _parts(self) -> tuple[Problem, Problem]:
        return self.numerator, self.denominator

    @cached_property
    def _steps(self) -> tuple[Fraction | None, ...]:
        return tuple(map(_step, self._parts))


def _places(problem: Problem, denominator: Problem) -> Ints:
    """The problem's column for each of the denominator's: by name, or by position where one has no names."""

    def unnamed(model: Problem) -> bool:
        return all(name == f"x{j}" for j, name in enumerate(model.column_names))

    if problem.spins != denominator.spins:
        raise InputError("either both the problem and its denominator are over spins, or neither is")
    n, column = denominator.n_columns, {name: j for j, name in enumerate(problem.column_names)}
    strangers = [name for name in denominator.column_names if name not in column]
    if n != problem.n_columns and unnamed(denominator):
        raise InputError(f"the denominator has {n} columns, and the problem {problem.n_columns}")
    if not strangers:
        return np.array([column[name] for name in denominator.column_names], dtype=int)
    if n == problem.n_columns and (unnamed(problem) or unnamed(denominator)):
        return np.arange(n)
    raise InputError(f"the denominator has the column {strangers[0]}, which the problem does not have")


def _costly(problem: Problem) -> Monomials | None:
    return problem.monomials and problem.monomials.select(problem.monomials.row == OBJECTIVE)


def _costs(problem: Problem) -> Floats:
    monomials = _costly(problem)
    return np.concatenate([problem.cost, problem.pair_cost, monomials.weight if monomials else []])


def _size(problem: Problem, x: Floats) -> float:
    return float(np.abs(_costs(problem)).sum() * np.abs(x).max(initial=1.0) ** 2 + abs(problem.constant))


def _step(problem: Problem) -> Fraction | None:
    """A number of which every value of the objective is a multiple."""
    monomials = _costly(problem)
    if not problem.integer[problem.cost != 0].all() or (
        monomials and not monomials.whole(problem.integer).all()
    ):
        return None
    return common_step(np.append(_costs(problem), problem.constant))


def _with_objective(model: Problem, parts: list[tuple[float, Problem]], whole: bool = False) -> Problem:
    """The model's rows and columns, under the weighted sum of these objectives. `whole` rounds its costs."""
    paired = model.pair_matrix
    products = [(entry_rows(paired), *model.pairs[paired.indices].T, paired.data)]
    monomials = model.monomials and model.monomials.with_scaled_cost(0)
    for weight, part in parts:
        products.append((np.full(len(part.pairs), OBJECTIVE), *part.pairs.T, weight * part.pair_cost))
        if (own := _costly(part)) and (own := own.with_scaled_cost(weight)):
            monomials = replace(own, weight=np.rint(own.weight) if whole else own.weight).joined(monomials)
    costs = np.array([weight * part.cost for weight, part in parts])
    # What is left of two terms that cancel would only spoil the scale of the costs.
    cost = np.where(np.abs(costs.sum(axis=0)) > EPSILON * np.abs(costs).sum(axis=0), costs.sum(axis=0), 0)
    constant = math.fsum(weight * part.constant for weight, part in parts)
    rows, i, j, weights = np.hstack(products)
    box: dict[str, Any] = {"lower": model.lower, "upper": model.upper, "integer": model.integer}
    combined = assemble(cost, model.matrix, **box, products=(rows, i, j, weights))
    rounded = np.rint if whole else np.asarray
    return replace(
        model,
        cost=rounded(combined.cost),
        pairs=combined.pairs,
        pair_cost=rounded(combined.pair_cost),
        pair_matrix=combined.pair_matrix,
        monomials=monomials,
        constant=float(rounded(constant)),
    )
