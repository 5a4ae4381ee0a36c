import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.relaxations.sdp.warm_start import SdpWarmStart
from tests.lifted import crowded_node, dense_rows, signs_of
from tests.truth import feasible_points, random_model

pytestmark = pytest.mark.kernels


def assert_valid(problem, box, node, program):
    """Every constraint holds at every feasible 0-1 point, where the objective has the model's value."""
    points, values = feasible_points(problem, box)
    assert not (node.contradicted and len(points))
    s = signs_of(points, box)
    objective = program.objective
    assert objective.constant + np.einsum("pi,ij,pj->p", s, objective.matrix, s) == pytest.approx(values)
    if program.basis is not None:
        assert s @ program.basis @ program.basis.T == pytest.approx(s, abs=1e-9)
    families = [program.cuts.entries(program.order)] + (
        [program.products.entries] if program.products else []
    )
    for rows in families:
        slack = np.einsum("pi,kij,pj->pk", s, dense_rows(rows, program.order), s) - rows.rhs
        assert (slack > -1e-9).all()
        assert (np.abs(slack[:, rows.equal]) < 1e-9).all()


def fix_some(box, seed):
    rng = np.random.default_rng(seed)
    columns = box.free[rng.random(len(box.free)) < 0.25]
    values = rng.integers(0, 2, len(columns))
    return box.narrowed(columns, values, values)


@pytest.mark.parametrize("for_search", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_every_generated_and_inherited_constraint_is_valid(seed, for_search):
    problem = random_model(seed, columns=seed % 10).minimising()
    box = fix_some(problem.box, seed)
    node, program = crowded_node(problem, box, seed, for_search)
    assert_valid(problem, box, node, program)

    smaller = fix_some(box, seed + 1)
    child, _ = crowded_node(problem, smaller, seed, for_search)
    inherited, _ = SdpWarmStart.of(box.free, program, None).passed_to(child)
    assert_valid(problem, smaller, child, inherited)


def lifted(matrix, lower, upper, **lift_options):
    problem = assemble(np.ones(len(matrix[0])), np.array(matrix, float), lower, upper)
    every = np.ones(problem.n_rows, bool)
    return LiftedModel(problem, LiftOptions(every, ~every, **lift_options)).at(problem.box)


def test_only_a_search_uses_conflicts_that_the_products_do_not_imply():
    assert len(lifted([[3, 3, 1]], -np.inf, 4, for_search=True).program.products) == 1
    assert len(lifted([[3, 3, 1]], -np.inf, 4).program.products) == 0
    assert len(lifted([[3, 3, 1]], -np.inf, 3).program.products) == 3


def test_an_implication_is_a_conflict_of_two_literals():
    products = lifted([[1, -1]], -np.inf, 0).program.products
    x0, not_x1 = 1, 4
    assert (products.first.tolist(), products.second.tolist()) == ([not_x1], [x0])


def test_two_opposite_rows_are_an_equality():
    node = lifted([[1, 1, 1, 1], [-2, -2, -2, -2]], -np.inf, [2, -4])
    assert node.program.basis.shape == (5, 4)
    assert len(node.rows) == 0


def test_inconsistent_equalities_contradict_the_node():
    assert lifted([[1, 1, 1, 0], [1, 1, 0, 1], [0, 0, 1, -1]], [1, 2, 0], [1, 2, 0]).contradicted


def test_a_search_tightens_coefficients():
    node = lifted([[10, 1, 1]], 2, np.inf, for_search=True)
    form = node.program.products.table.linear[node.rows].toarray()[0]
    assert form / form[2] == pytest.approx([0, 2, 1, 1], abs=1e-9)
