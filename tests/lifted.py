"""Small lifted programs, and the matrices of their constraints written out the obvious way."""

import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.sdp import CuttingParameters, SeparationParameters
from bnbsdp.relaxations.sdp.cuts.family import SeparatorSettings
from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricSeparator
from bnbsdp.relaxations.sdp.cuts.rlt import RLT
from bnbsdp.relaxations.sdp.engine import unit_rows
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.runtime.budget import Budget
from tests.truth import feasible_points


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
    vectors = np.zeros((count if sizes else 0, order))
    for b in vectors:
        size = rng.choice(sizes)
        b[rng.choice(order, size, replace=False)] = rng.choice([-1, 1], size)
    return SquareCuts.of(vectors, 1).with_multipliers(rng.random(len(vectors)))


def separator_settings(seed=0, **cutting):
    return SeparatorSettings(
        CuttingParameters(**cutting), SeparationParameters(), np.random.default_rng(seed)
    )


def crowded_node(problem, box, seed, for_search=True):
    """A node whose program holds many RLT and hypermetric cuts, each with a multiplier."""
    every = np.ones(problem.n_rows, bool)
    node = LiftedModel(problem, LiftOptions(every, every, for_search=for_search)).at(box)
    order, Y, cuts = node.program.order, random_gram(node.program.order, seed), {}
    settings = separator_settings(
        seed, new_rlt_cuts=200 // order, rlt_threshold=-np.inf, hypermetric_threshold=0
    )
    if separator := RLT.separator(node, settings):
        cuts["rlt"], _ = separator.separate(separator.empty, Y, 1.0, Budget())
    if order >= 3:
        seeds = random_cuts(order, 5, seed)
        cuts["hypermetric"], _ = HypermetricSeparator(order, settings).separate(seeds, Y, 100.0, Budget())
    program = node.program.with_cuts(cuts)
    return node, program.with_multipliers(settings.rng.random(program.n_constraints))


def assert_valid(problem, box, program):
    """The face and every cut hold at every feasible 0-1 point, where the objective has the model's value."""
    points, values = feasible_points(problem, box)
    s, objective = signs_of(points, box), program.objective
    assert objective.constant + np.einsum("pi,ij,pj->p", s, objective.matrix, s) == pytest.approx(values)
    if program.basis is not None:
        assert s @ program.basis @ program.basis.T == pytest.approx(s, abs=1e-9)
    for cuts in program.held.values():
        rows = cuts.entries(program.order)
        matrices = dense_rows(rows, program.order).reshape(len(cuts), -1)
        slack = (s[:, :, None] * s[:, None]).reshape(-1, program.order**2) @ matrices.T - rows.rhs
        assert (slack > -1e-9).all()
        assert (np.abs(slack[:, rows.equal]) < 1e-9).all()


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
