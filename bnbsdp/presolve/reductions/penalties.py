"""Rows that a QUBO holds as penalties, taken out of the objective where that provably keeps the optimum.

With s the sum of a set of columns, the penalty P (s - low)(s - high), where high is low or low + 1, is zero
for low <= s <= high and at least P elsewhere. The sets are guessed from the largest products. Whatever the
guess, the objective is the penalties plus a rest, and the rows replace them only if one of two tests shows
that an optimal point pays no penalty.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.edits import add_rows, with_terms
from bnbsdp.presolve.polynomials import OBJECTIVE, ONE, Terms, terms_of
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# Penalties are the largest products, down to the first gap of this factor between two sizes.
PENALTY_GAP = 8.0
# The objective is held as a dense matrix, which no SDP bound could use beyond this order.
MOST_COLUMNS = 2000
# Penalties come in a few sizes, where products that differ by this share count as one size.
MOST_SIZES, SAME_SIZE = 10, 0.05
# A column's cost may show this many overlapping one-hot sets. An assignment has two; a cut shows its degree.
MOST_SETS_PER_COLUMN = 8
# The nominal seconds that a wrong guess may waste.
MOST_WORK = 0.2
# The search for a point without penalty gives up after this many choices for each set.
CHOICES_PER_SET = 20

Clique = tuple[Ints, float]  # the members, and P


@dataclass(frozen=True, slots=True)
class Penalty:
    members: Ints
    weight: float
    low: int
    high: int


@dataclass(frozen=True, slots=True)
class Rest:
    """The objective without the penalties: linear . x + x . products . x / 2."""

    linear: Floats
    products: Floats


def recover_penalty_rows(model: Presolved, budget: Budget) -> Presolved:
    problem = model.problem
    threshold = _least_penalty_product(problem.pair_cost)
    if threshold is None or problem.n_columns > MOST_COLUMNS or not problem.binary.all():
        return model
    linear, products = problem.cost.copy(), np.zeros((problem.n_columns,) * 2)
    products[*problem.pairs.T] = problem.pair_cost
    products += products.T
    budget = budget.portion(MOST_WORK)
    cliques = _peel_cliques(linear, products, threshold / 2, budget)
    if not cliques:
        return model
    penalties = _with_ranges(cliques, linear)
    member = np.zeros((len(penalties), problem.n_columns), dtype=bool)
    for row, penalty in zip(member, penalties, strict=True):
        row[penalty.members] = True
    rest = Rest(linear, products)
    if not (
        _flips_repair(model, penalties, member, rest)
        or _beats_penalised(problem, penalties, member, rest, budget)
    ):
        return model

    budget.note(f"penalties in the objective became rows: {len(penalties)}")
    return _as_rows(model, penalties, member, rest)


def _as_rows(model: Presolved, penalties: list[Penalty], member: Bools, rest: Rest) -> Presolved:
    problem = model.problem
    constant = problem.constant - sum(each.weight * each.low * each.high for each in penalties)
    i, j = np.nonzero(np.tril(rest.products))
    rows = terms_of(problem)
    terms = Terms.joined(
        Terms.of(OBJECTIVE, ONE, ONE, constant),
        Terms.of(OBJECTIVE, np.arange(len(rest.linear)), ONE, rest.linear),
        Terms.of(OBJECTIVE, i, j, rest.products[i, j]),
        rows.select(rows.owner != OBJECTIVE),
    )
    model = replace(model, problem=with_terms(problem, terms, np.ones(len(rest.linear), dtype=bool)))
    low, high = np.array([(each.low, each.high) for each in penalties], dtype=float).T
    names = [f"penalty {k + 1}" for k in range(len(penalties))]
    return add_rows(model, sparse.csr_array(member.astype(float)), low, high, names)


def _least_penalty_product(pair_cost: Floats) -> float | None:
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
        penalties.append(Penalty(members, weight, ends // 2, ends - ends // 2))
    return penalties


def _flips_repair(model: Presolved, penalties: list[Penalty], member: Bools, rest: Rest) -> bool:
    """Whether each flip that brings a set's sum nearer to its range saves as much as it can cost.

    Such flips must exist and harm no other set: the sets are disjoint, or need only lose members.
    """
    weight = np.array([each.weight * (1 + each.high - each.low) for each in penalties])[:, None]
    needs_members = np.array([each.low > 0 for each in penalties])
    rise = rest.linear + np.maximum(rest.products, 0).sum(axis=1)
    fall = -rest.linear - np.minimum(rest.products, 0).sum(axis=1)
    can_fall = model.entries.unblocked(-1) & (fall <= weight)
    can_rise = model.entries.unblocked(+1) & (rise <= weight) & (member.sum(axis=0) == 1)
    return bool(can_fall[member].all() and can_rise[member & needs_members[:, None]].all())


def _beats_penalised(
    problem: Problem, penalties: list[Penalty], member: Bools, rest: Rest, budget: Budget
) -> bool:
    """Whether a feasible point without penalty is as good as the least rest plus the least penalty."""
    if any(each.high > 1 for each in penalties):
        return False
    x = _exact_cover(member, np.array([each.low == 1 for each in penalties]), rest, budget)
    if x is None or not problem.is_feasible(x):
        return False
    least = np.minimum(rest.linear, 0).sum() + np.minimum(rest.products, 0).sum() / 2
    return rest.linear @ x + x @ rest.products @ x / 2 <= least + min(each.weight for each in penalties)


def _exact_cover(member: Bools, needed: Bools, rest: Rest, budget: Budget) -> Floats | None:
    """A point with one member of each `needed` set and at most one of the others, by depth-first search."""
    stack: list[list[int]] = [[]]
    for _ in range(CHOICES_PER_SET * len(member)):
        if not stack or budget.exhausted:
            break
        budget.spend(3e-5 + 1e-9 * member.size)
        chosen = stack.pop()
        filled = member[:, chosen].any(axis=1)
        options = member[needed & ~filled] & ~member[filled].any(axis=0)
        if not len(options):
            return np.isin(np.arange(member.shape[1]), chosen).astype(float)
        columns = np.flatnonzero(options[options.sum(axis=1).argmin()])
        price = rest.linear[columns] + rest.products[columns[:, None], np.array(chosen, int)].sum(axis=1)
        stack += [[*chosen, column] for column in columns[np.argsort(-price)].tolist()]
    return None
