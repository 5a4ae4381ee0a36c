"""Small lifted programs, and the matrices of their constraints written out the obvious way."""

from dataclasses import replace

import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricCuts
from bnbsdp.relaxations.sdp.cuts.hypermetric_separation import HypermetricSeparator
from bnbsdp.relaxations.sdp.engine import unit_rows
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.runtime.budget import Budget


def max_cut(n, seed, density=0.5):
    """Minus the cut of a random graph."""
    i, j = np.nonzero(np.triu(np.random.default_rng(seed).random((n, n)) < density, 1))
    degrees = np.bincount(np.concatenate([i, j]), minlength=n)
    return assemble(-degrees, products=(np.full(len(i), -1), i, j, np.full(len(i), 2.0)))


def random_gram(order, seed, rank=3):
    vectors = unit_rows(np.random.default_rng(seed).normal(size=(order, rank)))
    return vectors @ vectors.T


def random_cuts(order, count, seed):
    rng = np.random.default_rng(seed)
    sizes = [size for size in (3, 5, 7) if size <= order]
    cuts = HypermetricCuts.blank(count if sizes else 0)
    for k in range(len(cuts)):
        cuts.sizes[k] = size = rng.choice(sizes)
        cuts.indices[k, :size] = np.sort(rng.choice(order, size, replace=False))
        cuts.signs[k, :size] = rng.choice([-1, 1], size)
    return cuts.with_multipliers(rng.random(len(cuts)))


def crowded_node(problem, box, seed, for_search=True):
    """A node whose program holds many products and cuts, each with a multiplier."""
    every = np.ones(problem.n_rows, bool)
    node = LiftedModel(problem, LiftOptions(every, every, for_search=for_search)).at(box)
    program, rng = node.program, np.random.default_rng(seed)
    Y = random_gram(program.order, seed)
    if node.separator is not None:
        products, _ = node.separator.separate(program.products, Y, 200, -np.inf, Budget())
        program = replace(program, products=products.with_multipliers(rng.random(len(products))))
    if program.order >= 3:
        seeds = random_cuts(program.order, 5, seed)
        cuts, _ = HypermetricSeparator(program.order, rng).separate(seeds, Y, 0.0, 100.0, Budget())
        program = replace(program, cuts=cuts.with_multipliers(rng.random(len(cuts))))
    return node, program


def signs_of(points, box):
    """The vectors s = (1, 2x - 1) over the free columns."""
    return np.column_stack([np.ones(len(points)), 2 * points[:, box.free] - 1])


def dense_rows(rows, order):
    """The symmetric matrices of EntryRows."""
    matrices = np.zeros((len(rows.rhs), order * order))
    for k in range(len(rows.rhs)):
        span = slice(rows.starts[k], rows.starts[k + 1])
        np.add.at(matrices[k], rows.places[span], rows.values[span])
    matrices = matrices.reshape(-1, order, order)
    return matrices + matrices.transpose(0, 2, 1)
