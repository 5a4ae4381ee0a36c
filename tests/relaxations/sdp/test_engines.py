import numpy as np
import pytest

from bnbsdp.model.parameters.engines import AdmmParameters, IpmParameters
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.ipm import InteriorEngine
from bnbsdp.relaxations.sdp.safe_bound import eigenvalue_bound, sphere_bound
from bnbsdp.runtime.budget import Budget
from tests.lifted import crowded_node, max_cut
from tests.truth import feasible_points, random_model


def bound_after(engine, program, rounds):
    for _ in range(rounds):
        program = engine.advance(program, np.inf, Budget()).program
    return engine.safe_bound(Budget()).value


@pytest.mark.kernels
@pytest.mark.parametrize(
    "problem", [max_cut(n, n) for n in (0, 1, 2, 24)] + [random_model(s, 9) for s in (1, 3, 4, 6)]
)
def test_the_factor_update_the_plain_method_and_the_interior_point_method_agree(problem):
    problem = problem.minimising()
    _, program = crowded_node(problem, problem.box, 0)
    program = program.with_multipliers(np.zeros(program.n_constraints))
    exact = bound_after(InteriorEngine(IpmParameters()), program, 1)
    tolerance = 1e-3 * (1 + np.abs(program.objective.matrix).sum())
    for plain in (True, False):
        engine = AdmmEngine(program, None, AdmmParameters(), plain)
        assert exact - tolerance <= bound_after(engine, program, 60) <= exact + 1e-5


@pytest.mark.parametrize("seed", range(60))
def test_any_multipliers_give_a_valid_bound(seed):
    problem = random_model(seed, columns=seed % 9).minimising()
    node, program = crowded_node(problem, problem.box, seed)
    points, values = feasible_points(problem)
    if node.contradicted:
        assert not len(points)
        return
    lagrangian, order = program.lagrangian(), program.order
    diagonal = np.random.default_rng(seed).normal(0, 10.0 ** (seed % 4), order)
    plain, bound = (
        eigenvalue_bound(lagrangian, diagonal),
        sphere_bound(lagrangian, diagonal, program.face),
    )
    assert plain.value - 1e-6 <= bound.value <= values.min(initial=np.inf)

    W = np.eye(order) if program.basis is None else program.basis
    least = np.linalg.eigvalsh(W.T @ (lagrangian.matrix + np.diag(bound.diagonal)) @ W)[0]
    assert lagrangian.constant - bound.diagonal.sum() + order * least == pytest.approx(
        bound.value, rel=1e-6, abs=1e-5
    )

    probed = bound.sphere.probed(10.0)
    for value in (0, 1):
        for j in range(problem.n_columns):
            assert probed[value, j] <= values[points[:, j] == value].min(initial=np.inf)


def test_multipliers_that_are_not_finite_give_no_bound():
    problem = max_cut(4, 0)
    _, program = crowded_node(problem, problem.box, 0)
    with pytest.raises(np.linalg.LinAlgError):
        eigenvalue_bound(program.lagrangian(), np.full(5, np.nan))
