import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.relaxations.sdp.node_setup import SdpWarmStart
from tests.lifted import assert_valid, crowded_node
from tests.sweeps import seeds
from tests.truth import feasible_points, random_model

pytestmark = pytest.mark.kernels


def fix_some(box, seed):
    rng = np.random.default_rng(seed)
    columns = box.free[rng.random(len(box.free)) < 0.25]
    values = rng.integers(0, 2, len(columns))
    return box.narrowed(columns, values, values)


@pytest.mark.parametrize("for_search", [False, True])
@pytest.mark.parametrize("seed", seeds(20, 40))
def test_every_generated_and_inherited_constraint_is_valid(seed, for_search):
    problem = random_model(seed, columns=seed % 10).minimising()
    box = fix_some(problem.box, seed)
    node, program = crowded_node(problem, box, seed, for_search)
    assert_valid(problem, box, program)
    assert not (node.contradicted and len(feasible_points(problem, box)[0]))

    smaller = fix_some(box, seed + 1)
    child, _ = crowded_node(problem, smaller, seed, for_search)
    inherited, _ = SdpWarmStart.of(box.free, program, None).passed_to(
        child.program, child.coordinates.index_map(box.free)
    )
    assert_valid(problem, smaller, inherited)
    assert not (child.contradicted and len(feasible_points(problem, smaller)[0]))


def lifted(matrix, lower, upper, **lift_options):
    problem = assemble(np.ones(len(matrix[0])), np.array(matrix, float), lower, upper)
    every = np.ones(problem.n_rows, bool)
    return LiftedModel(problem, LiftOptions(every, ~every, **lift_options)).at(problem.box)


def test_only_a_search_uses_conflicts_that_the_rlt_cuts_do_not_imply():
    assert len(lifted([[3, 3, 1]], -np.inf, 4, for_search=True).program.cuts["rlt"]) == 1
    assert len(lifted([[3, 3, 1]], -np.inf, 4).program.cuts["rlt"]) == 0
    assert len(lifted([[3, 3, 1]], -np.inf, 3).program.cuts["rlt"]) == 3


def test_an_implication_is_a_conflict_of_two_literals():
    cuts = lifted([[1, -1]], -np.inf, 0).program.cuts["rlt"]
    x0, not_x1 = 1, 4
    assert (cuts.first.tolist(), cuts.second.tolist()) == ([not_x1], [x0])


def test_two_opposite_rows_are_an_equality():
    node = lifted([[1, 1, 1, 1], [-2, -2, -2, -2]], -np.inf, [2, -4])
    assert node.program.basis.shape == (5, 4)
    assert len(node.program.cuts["rlt"].factors.rows) == 0


def test_inconsistent_equalities_contradict_the_node():
    assert lifted([[1, 1, 1, 0], [1, 1, 0, 1], [0, 0, 1, -1]], [1, 2, 0], [1, 2, 0]).contradicted


def test_a_search_tightens_coefficients():
    node = lifted([[10, 1, 1]], 2, np.inf, for_search=True)
    factors = node.program.cuts["rlt"].factors
    form = factors.table.linear[factors.rows].toarray()[0]
    assert form / form[2] == pytest.approx([0, 2, 1, 1], abs=1e-9)
