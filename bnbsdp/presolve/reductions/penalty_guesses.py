"""Guessing the penalties that a QUBO holds, and subtracting them. A wrong guess only leaves a large rest.

With s a weighted sum of columns, the penalty P (s - low)(s - high), where high is low or low + 1, is zero for
low <= s <= high and at least P at any other whole s. Its products 2 P a_i a_j are a block of rank one. Two
columns that stand in one penalty alone, as slack bits do, have proportional products, which show the weights
a. Penalties whose weights are all 1 are found as cliques of large products, even where they overlap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnbsdp.model.cost_steps import common_step
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# Penalties are the largest products, down to the first gap of this factor between two sizes.
PENALTY_GAP = 8.0
# Penalties come in a few sizes, where products that differ by this share count as one size.
MOST_SIZES, SAME_SIZE = 10, 0.05
# A column's cost may show this many overlapping one-hot sets. An assignment has two; a cut shows its degree.
MOST_SETS_PER_COLUMN = 8
# This many columns, those with the fewest and smallest products, are tried for each weighted penalty.
PIVOTS = 4
# Products are proportional, and weights whole, to this share. Larger weights would not show in it.
PRECISION, LARGEST_WEIGHT = 1e-11, 1e8
# Where the rest holds all members, it may blur their products and weights by this much.
BLUR, LARGEST_BLURRED_WEIGHT = 0.05, 10_000
# A sum of subtracted penalties has cancelled if this share of it is left.
CANCELLED = 16 * EPSILON

Clique = tuple[Ints, float]  # the members, and P


@dataclass(frozen=True, slots=True)
class Penalty:
    members: Ints
    coefficients: Floats  # whole numbers
    weight: float
    low: int
    high: int


@dataclass(frozen=True, slots=True)
class Rest:
    """The objective without the penalties: linear . x + x . products . x / 2."""

    linear: Floats
    products: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Rest":
        products = np.zeros((problem.n_columns,) * 2)
        products[*problem.pairs.T] = products[*problem.pairs.T[::-1]] = problem.pair_cost
        return cls(problem.cost.copy(), products)


class Square(NamedTuple):
    """The products 2 * weight * a_i * a_j. The pivot's cost is most likely to be the penalty's alone."""

    a: Floats
    weight: float
    pivot: int


def has_square(problem: Problem) -> bool:
    """A first look for a weighted penalty, which needs no dense matrix."""
    n, ends, sizes = problem.n_columns, problem.pairs.T, np.abs(problem.pair_cost)
    if not len(sizes) or sizes.max() == sizes.min():
        return False

    def products_of(j: int) -> Floats:
        side, pair = np.nonzero(ends == j)
        return np.bincount(ends[1 - side, pair], problem.pair_cost[pair], n).astype(float)

    degree, total = (np.bincount(ends.ravel(), np.tile(each, 2), n) for each in (sizes > 0, sizes))
    return _next_square(products_of, np.asarray(degree), np.asarray(total, float)) is not None


def peel_squares(rest: Rest, budget: Budget) -> list[Penalty]:
    """Subtract weighted penalties in place, until no column shows another."""
    linear, products = rest.linear, rest.products
    degree, total = np.count_nonzero(products, axis=1), np.abs(products).sum(axis=1)
    taken, taken_linear = np.zeros_like(products), np.zeros_like(linear)
    penalties = []
    while not budget.exhausted and (square := _next_square(products.__getitem__, degree, total)):
        members, weight = np.flatnonzero(square.a), square.weight
        a, block = square.a[members], np.ix_(members, members)
        budget.spend(3e-4 + 1e-8 * len(members) * len(linear))
        _subtract(products, taken, block, 2 * weight * (np.outer(a, a) - np.diag(a * a)))
        degree[members] = np.count_nonzero(products[members], axis=1)
        total[members] = np.abs(products[members]).sum(axis=1)
        # The costs hold P a (a - low - high). Without slack bits, the rest of the cost blurs that sum.
        shown = a - linear[members] / (weight * a)
        own = shown[members == square.pivot][0]
        if not np.isclose(own, np.rint(own), PRECISION, PRECISION):
            own = np.median(shown[degree[members] == degree[members].min()])
        ends = int(np.rint(own))
        _subtract(linear, taken_linear, members, weight * a * (a - ends))
        penalties.append(Penalty(members, a, weight, ends // 2, ends - ends // 2))
    return penalties


def _subtract(values: Floats, taken: Floats, at: Ints | tuple[Ints, ...], part: Floats) -> None:
    taken[at] += np.abs(part)
    left = values[at] - part
    noise = (np.abs(left) <= CANCELLED * taken[at]) & (left != np.rint(left))
    values[at] = np.where(noise, 0.0, left)


def _next_square(products_of: Callable[[int], Floats], degree: Ints, total: Floats) -> Square | None:
    order = np.lexsort((total, degree))
    for pivot in order[degree[order] > 2][:PIVOTS].tolist():
        own = products_of(pivot)
        twin = int(order[own[order] != 0][0])
        if square := _exact_square(pivot, own, twin, products_of(twin)):
            return square
    pivot = int(total.argmax())
    if degree[pivot] <= 2:
        return None
    twin = int(np.abs(own := products_of(pivot)).argmax())
    return _blurred_square(pivot, own, twin, products_of(twin))


def _exact_square(pivot: int, own: Floats, twin: int, twins: Floats) -> Square | None:
    """From the products of two columns that the rest of the objective does not hold."""
    others = np.flatnonzero(own)
    others = others[others != twin]
    ratios = twins[others] / own[others]
    if not ratios[0] * own[twin] > 0 or np.ptp(ratios) > PRECISION * abs(ratios[0]):
        return None
    # With its own square in place, the pivot's row is 2 P a_pivot times a.
    row = own.copy()
    row[pivot] = own[twin] / ratios[0]
    row /= np.abs(row[row != 0]).min()
    if (step := common_step(row)) is None or np.abs(row).max() > LARGEST_WEIGHT * step:
        return None
    a = np.rint(row / float(step))
    return Square(a, float(own[twin] / (2 * a[pivot] * a[twin])), pivot)


def _blurred_square(pivot: int, own: Floats, twin: int, twins: Floats) -> Square | None:
    """From the products of the two heaviest columns, beside which those of the rest are small."""
    own, twins, shared = own.copy(), twins.copy(), own[twin]
    own[twin] = twins[pivot] = 0
    ratio = (own @ twins) / (own @ own)
    if not ratio * shared > 0 or np.abs(twins - ratio * own).max() > BLUR * np.abs(twins).max():
        return None
    own[twin], own[pivot] = shared, shared / ratio
    # The smallest weight of the pivot under which all the others are nearly whole.
    sizes = np.arange(1.0, LARGEST_BLURRED_WEIGHT)
    for share in np.unique(own / own[pivot]).tolist():
        if not len(sizes := sizes[np.abs(sizes * share - np.rint(sizes * share)) <= BLUR]):
            return None
    a = np.rint(sizes[0] * own / own[pivot])
    double = (own @ a) / (a[pivot] * (a @ a))
    whole = double > 1 and is_whole(np.delete(own, pivot)).all()
    return (
        Square(a, float(np.rint(double) if whole else double) / 2, pivot) if np.count_nonzero(a) > 3 else None
    )


def peel_sets(rest: Rest, threshold: float, budget: Budget) -> list[Penalty]:
    """Subtract in place the penalties on plain sums whose products are at least `threshold`."""
    cliques = _peel_cliques(rest.linear, rest.products, threshold / 2, budget)
    return _with_ranges(cliques, rest.linear) if cliques else []


def least_penalty_product(pair_cost: Floats) -> float | None:
    """The smallest of the largest products, if all of those are positive."""
    sizes = np.unique(np.abs(pair_cost[pair_cost != 0]))
    if not len(sizes):
        return None
    gaps = np.flatnonzero(sizes[1:] >= PENALTY_GAP * sizes[:-1])
    least = float(sizes[gaps[-1] + 1 if len(gaps) else 0])
    kinds = np.unique(np.rint(np.log(sizes[sizes >= least]) / SAME_SIZE))
    return least if (pair_cost > -least).all() and len(kinds) <= MOST_SIZES else None


def _peel_cliques(linear: Floats, products: Floats, threshold: float, budget: Budget) -> list[Clique]:
    """Subtract cliques of large products in place until none is left. Empty if they are no penalties."""
    whole = not ((linear % 1).any() or (products % 1).any())
    degree = (products >= threshold).sum(axis=1)
    cliques: list[Clique] = []
    while degree.any():
        # A column of few large products is likely to stand in one set, which its neighbours then show.
        seed = np.flatnonzero(degree)[degree[degree > 0].argmin()]
        members = _clique(products, seed, threshold, budget)
        block, apart = np.ix_(members, members), ~np.eye(len(members), dtype=bool)
        weight = products[block][apart].min() / 2
        weight = np.floor(weight) if whole and weight > PENALTY_GAP else weight
        overlaps = degree[seed] >= len(members)
        if budget.exhausted or (overlaps and -linear[seed] > MOST_SETS_PER_COLUMN * products[seed].max() / 2):
            return []
        products[block] -= 2 * weight * apart
        degree[members] = (products[members] >= threshold).sum(axis=1)
        cliques.append((members, float(weight)))
    return cliques


def _clique(products: Floats, seed: int, threshold: float, budget: Budget) -> Ints:
    """A maximal clique of large products through the seed, grown by the most strongly tied column."""
    members, candidates = [seed], np.flatnonzero(products[seed] >= threshold)
    while True:
        among = products[np.ix_(candidates, candidates)]
        budget.spend(4e-5 + 1e-8 * among.size)
        if (among >= threshold).sum() == len(among) * (len(among) - 1):
            return np.sort(np.append(candidates, members))
        best = (among.sum(axis=1) + products[seed, candidates]).argmax()
        members.append(candidates[best])
        candidates = candidates[(among[best] >= threshold) & (not budget.exhausted)]


def _with_ranges(cliques: list[Clique], linear: Floats) -> list[Penalty]:
    """Read each set's range off the costs, which hold P (1 - low - high), and subtract that in place."""
    sets = np.bincount(np.concatenate([members for members, _ in cliques]))
    penalties = []

    def heavier_then_larger(clique: Clique) -> tuple[int, int]:
        return -round(np.log2(clique[1] / cliques[0][1])), -len(clique[0])

    # Of overlapping sets, those that come first choose first.
    for members, weight in sorted(cliques, key=heavier_then_larger):
        most = 2 * len(members) if (sets[members] == 1).all() else 2
        ends = int(np.clip(np.rint(1 - linear[members].max() / weight), 1, most))
        linear[members] -= weight * (1 - ends)
        penalties.append(Penalty(members, np.ones(len(members)), weight, ends // 2, ends - ends // 2))
    return penalties
