"""Products of three or more literals, as products of at most two binary columns.

A conjunction is a new binary column that rows tie to a product, after Fortet. As in Rosenberg's
quadratisation, the pair of literals that most products share becomes one, again and again.
"""

import heapq
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse

from bnbsdp.model.monomials import Monomials
from bnbsdp.presolve.edits import add_rows
from bnbsdp.presolve.expansion import with_new_columns
from bnbsdp.presolve.polynomials import ONE, Terms
from bnbsdp.presolve.presolved import CONJUNCTION, Presolved, Step
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import selection

Product = tuple[int, ...]  # of literals in ascending order: j for a column, and ~j for its complement

# Longer products share no pairs, since they have too many.
LONGEST_SHARING = 8


def with_conjunctions(model: Presolved, long: Monomials, budget: Budget) -> tuple[Presolved, Terms]:
    """The model with its new columns, and the terms that the products have become."""
    n, numbers = model.problem.n_columns, dict[Product, int]()
    given = (tuple(sorted(each.tolist())) for each in np.split(long.factors, long.starts[1:]))
    own = np.array([numbers.setdefault(each, len(numbers)) for each in given])
    products, conjunctions = _with_shared_pairs(list(numbers), n, budget)
    for k, product in enumerate(products):
        if len(product) > 2:
            products[k] = (n + len(conjunctions),)
            conjunctions.append(product)
    # A product of one literal is also its square.
    first, second = np.array([(product[0], product[-1]) for product in products])[own].T
    (i, slope_i, base_i), (j, slope_j, base_j) = _as_affine(first), _as_affine(second)
    terms = Terms.joined(
        Terms.of(long.row, i, j, long.weight * slope_i * slope_j),
        Terms.of(long.row, i, ONE, long.weight * slope_i * base_j),
        Terms.of(long.row, j, ONE, long.weight * base_i * slope_j),
        Terms.of(long.row, ONE, ONE, long.weight * base_i * base_j),
    )
    return _with_columns(model, conjunctions), terms.select(terms.weight != 0)


def _with_shared_pairs(
    products: list[Product], n: int, budget: Budget
) -> tuple[list[Product], list[Product]]:
    """The shortened products, and the pairs that the columns from n on stand for."""
    holders: defaultdict[Product, set[int]] = defaultdict(set)
    for k, product in enumerate(products):
        for held in combinations(product, 2) if len(product) <= LONGEST_SHARING else ():
            holders[held].add(k)
    queue = sorted((-len(each), pair) for pair, each in holders.items() if len(each) > 1)
    pairs: list[Product] = []
    while queue and not budget.interrupted:
        count, pair = heapq.heappop(queue)
        if len(holders[pair]) != -count:
            if len(holders[pair]) > 1:
                heapq.heappush(queue, (-len(holders[pair]), pair))
            continue
        column, partners = n + len(pairs), set[int]()
        pairs.append(pair)
        for k in sorted(holders[pair]):
            rest = tuple(literal for literal in products[k] if literal not in pair)
            for old in combinations(products[k], 2):
                holders[old].discard(k)
            products[k] = (*rest, column)
            if len(rest) > 1:
                partners.update(rest)
                for new in combinations(products[k], 2):
                    holders[new].add(k)
        for literal in partners:
            if (count := len(holders[literal, column])) > 1:
                heapq.heappush(queue, (-count, (literal, column)))
    return products, pairs


def _as_affine(literals: Ints) -> tuple[Ints, Floats, Floats]:
    """Each literal is base + slope * x[column]."""
    base = (literals < 0).astype(float)
    return np.maximum(literals, ~literals), 1 - 2 * base, base


def _with_columns(model: Presolved, conjunctions: list[Product]) -> Presolved:
    """A conjunction is at most each of its literals, and 1 if all of them are."""
    n, names = model.problem.n_columns, model.problem.column_names
    written_out: list[Product] = []  # in the literals of the given model
    for parts in conjunctions:
        written_out.append(tuple(j for k in parts for j in (written_out[k - n] if k >= n else (k,))))
    labels = ["*".join(names[j] if j >= 0 else f"~{names[~j]}" for j in each) for each in written_out]
    model = with_new_columns(model, tuple(labels))
    width, new = model.problem.n_columns, n + np.arange(len(conjunctions))

    which, columns, slope, base, spare = _literal_sums(conjunctions)
    each = selection(new[which], width) - sparse.diags_array(slope) @ selection(columns, width)
    every = sparse.csr_array((slope, (which, columns)), shape=(len(new), width)) - selection(new, width)
    model = add_rows(model, each, -np.inf, base, [labels[k] for k in which])
    model = add_rows(model, every, -np.inf, spare, labels)

    which, columns, slope, _, spare = _literal_sums(written_out)
    excess = Terms.joined(Terms.of(new[which], columns, ONE, slope), Terms.of(new, ONE, ONE, -spare))
    return replace(model, steps=(*model.steps, Step(CONJUNCTION, np.empty(0, dtype=np.int64), excess)))


def _literal_sums(products: list[Product]) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Each literal's product and affine form; the largest sum of slope * x that leaves a product 0."""
    which = np.repeat(np.arange(len(products)), [len(each) for each in products])
    columns, slope, base = _as_affine(np.concatenate(products))
    return which, columns, slope, base, np.bincount(which, 1 - base).astype(float) - 1
