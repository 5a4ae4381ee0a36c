import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, quadratic_assignment

import bnbsdp
from bnbsdp.model.options import Options
from bnbsdp.model.parameters.engines import ASSIGNMENT_ADMM
from bnbsdp.relaxations.sdp.admm.kernels import project
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.admm.rows import engine_rows, with_multipliers
from bnbsdp.relaxations.sdp.cuts.nonnegativity import NONNEGATIVITY, NonnegativeProducts
from bnbsdp.relaxations.sdp.engine import unit_rows
from bnbsdp.relaxations.sdp.node_sdp import Lagrangian, NodeSdp
from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator
from bnbsdp.runtime.budget import Budget


@pytest.mark.kernels
@pytest.mark.parametrize("order", [3, 12])
def test_the_dense_sweep_projects_as_the_listed_triangles_do(order):
    rng, products = np.random.default_rng(order), NonnegativeProducts.of(order)
    preconditioner = Preconditioner.around(unit_rows(rng.normal(size=(order, 3))), ASSIGNMENT_ADMM)
    start, outcomes = -10 * rng.random((order, order), np.float32), []
    for cuts in ({NONNEGATIVITY: products}, {"triangles": products.triangles()}):
        program = NodeSdp(Lagrangian(np.zeros((order, order)), 0.0, 0.0), None, cuts, constrained=True)
        rows, Y = engine_rows(program, preconditioner, 2.0), start + start.T
        for _ in range(200):
            project(Y, rows)
        outcomes.append((Y, with_multipliers(program, rows, preconditioner, 2.0).lagrangian()))
    (Y, dense), (expected, listed) = outcomes
    assert pytest.approx(expected, abs=1e-2) == Y
    assert dense.constant == pytest.approx(listed.constant, rel=1e-3) and dense.constant < 0
    assert dense.matrix == pytest.approx(listed.matrix, rel=1e-2, abs=1e-2)


@pytest.mark.parametrize("seed", range(2))
def test_an_assignment_whose_linear_costs_dwarf_its_products_needs_no_tree(seed):
    n, rng = 10, np.random.default_rng(seed)
    cost, Q = 1e6 * rng.permutation(n * n), np.kron(*rng.integers(0, 4, (2, n, n)))
    rows = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    problem = bnbsdp.Problem.from_arrays(cost, Q=Q, constraints=(rows, 1, 1))
    result = bnbsdp.solve(problem, jobs=1, engine="admm", node_limit=1)
    cheapest = np.eye(n)[linear_sum_assignment(cost.reshape(n, n))[1]].ravel()
    assert result.status == "optimal"
    assert cost @ cheapest <= result.objective <= problem.objective(cheapest)


def test_the_first_round_of_a_large_assignment_comes_near_its_optimum():
    n, rng = 20, np.random.default_rng(0)
    places = np.argwhere(np.ones((4, 5)))
    distance, flow = np.abs(places[:, None] - places).sum(axis=2), np.triu(rng.integers(0, 7, (n, n)), 1)
    rows = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    problem = bnbsdp.Problem.from_arrays(np.zeros(n * n), np.kron(flow, distance), (rows, 1, 1))
    bound = SdpRelaxator(problem, Options()).bound(problem.box, None, np.inf, None, Budget(work_limit=0.0))
    order = quadratic_assignment(flow + flow.T, distance).col_ind
    found = (flow * distance[np.ix_(order, order)]).sum()
    assert 0.9 * found < bound.value <= found
