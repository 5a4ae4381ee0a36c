from itertools import combinations, product

import numpy as np
import pytest

from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricSeparator
from bnbsdp.relaxations.sdp.cuts.rlt import RLT
from bnbsdp.runtime.budget import Budget
from tests.lifted import crowded_node, random_cuts, random_gram, separator_settings
from tests.truth import random_model

pytestmark = pytest.mark.kernels


def violations(cuts, Y):
    b = cuts.vectors(len(Y)).toarray()
    return (1 - np.einsum("ki,ij,kj->k", b, Y, b)) / 2


def worst_by_enumeration(Y, size):
    signs = np.array([(1, *rest) for rest in product((1, -1), repeat=size - 1)])
    blocks = (Y[np.ix_(members, members)] for members in combinations(range(len(Y)), size))
    return max((1 - np.einsum("ki,ij,kj->k", signs, block, signs).min()) / 2 for block in blocks)


@pytest.mark.parametrize("order", [3, 4, 9, 33])
def test_the_worst_triangle_is_found(order):
    Y = random_gram(order, order, rank=2)
    separator = HypermetricSeparator(order, separator_settings(hypermetric_threshold=1e-3))
    cuts, worst = separator.separate(separator.empty, Y, 1, Budget())
    assert worst == pytest.approx(worst_by_enumeration(Y, 3), abs=1e-3)
    assert violations(cuts, Y).max() == pytest.approx(worst, abs=1e-3)
    assert (violations(cuts, Y) > 0).all()


@pytest.mark.parametrize("size", [5, 7])
@pytest.mark.parametrize("order", [7, 10])
def test_local_search_finds_the_worst_larger_cut(order, size):
    Y, seeds = random_gram(order, 1), random_cuts(order, 20, 1)
    cuts, _ = HypermetricSeparator(order, separator_settings(hypermetric_threshold=1e-4)).separate(
        seeds, Y, 100, Budget()
    )
    assert violations(cuts, Y)[cuts.sizes == size].max() == pytest.approx(
        worst_by_enumeration(Y, size), abs=1e-2
    )


def test_active_cuts_stay_and_none_comes_twice():
    Y, seeds = random_gram(40, 2), random_cuts(40, 30, 2)
    seeds.multipliers[::2] = 0
    separator = HypermetricSeparator(40, separator_settings(hypermetric_threshold=1e-4))
    cuts, _ = separator.separate(seeds, Y, 100, Budget())
    assert sorted(cuts.multipliers[cuts.multipliers > 0]) == sorted(seeds.multipliers[1::2])
    again, _ = separator.separate(cuts.with_multipliers(np.ones(len(cuts))), Y, 100, Budget())
    b = again.vectors(40).toarray()
    assert len(np.unique(np.vstack([b, -b]), axis=0)) == 2 * len(b)
    assert (np.abs(b).sum(axis=1) == again.sizes).all()
    assert all(
        (np.diff(row[:size].astype(int)) > 0).all()
        for row, size in zip(again.indices, again.sizes, strict=True)
    )


@pytest.mark.parametrize("seed", range(10))
def test_exactly_the_violated_rlt_cuts_are_added(seed):
    problem = random_model(seed, columns=5, quadratic=False).minimising()
    node, _ = crowded_node(problem, problem.box, seed, for_search=False)
    Y, equalities = random_gram(6, seed), node.program.cuts["rlt"]
    separator = RLT.separator(node, separator_settings(new_rlt_cuts=200, rlt_threshold=1e-9))
    cuts, _ = separator.separate(equalities, Y, 1, Budget())
    forms = equalities.factors.table.linear.toarray()
    values, ids = forms @ Y @ forms.T, [*range(1, 11), *equalities.factors.rows]
    expected = {(u, v) for u in ids for v in [0, *ids] if u >= v and values[u, v] < -1e-8}
    expected |= set(zip(equalities.first, equalities.second, strict=True))
    assert set(zip(cuts.first, cuts.second, strict=True)) == expected
