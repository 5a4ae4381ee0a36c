import itertools
import shutil
import subprocess
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg, sparse

import bnbsdp
from bnbsdp import sdp
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.product_program import ProductProgram
from bnbsdp.sdp.product_solver import as_standard, solve_product_program
from tests.sdp.programs import symmetric

both_methods = pytest.mark.parametrize("method", ["ipm", "potential"])


def product_program(cost, pairs=(), rhs=0.0, equal=False, equalities=None, matrices=()):
    order, count = len(cost), len(pairs) + len(matrices)
    return ProductProgram(
        cost,
        None if equalities is None else linalg.null_space(np.array(equalities, float)),
        sparse.csr_array(np.reshape(pairs, (-1, order)).astype(float)),
        np.arange(0, 2 * len(pairs), 2),
        np.arange(1, 2 * len(pairs), 2),
        np.reshape(matrices, (-1, order, order)),
        np.broadcast_to(rhs, count).astype(float),
        np.broadcast_to(equal, count),
    )


def constraint_matrices(program):
    forms = program.forms.toarray()
    outer = forms[program.first, :, None] * forms[program.second, None, :]
    return np.concatenate([(outer + outer.mT) / 2, program.matrices])


def safe_bound(program, iterate):
    W = np.eye(len(program.cost)) if program.basis is None else program.basis
    y = iterate.multipliers
    assert (y[~program.equal] >= 0).all()
    S = program.cost - np.diag(iterate.diagonal) - np.tensordot(y, constraint_matrices(program), 1)
    return iterate.diagonal.sum() + program.rhs @ y + len(W) * np.linalg.eigvalsh(W.T @ S @ W)[0]


def clarabel_value(program):
    W = np.eye(len(program.cost)) if program.basis is None else program.basis
    Y = W @ cp.Variable((W.shape[1], W.shape[1]), PSD=True) @ W.T
    excess = constraint_matrices(program).reshape(-1, Y.size) @ cp.vec(Y, order="C") - program.rhs
    rows = [cp.diag(Y) == 1, excess[~program.equal] >= 0, excess[program.equal] == 0]
    return cp.Problem(cp.Minimize(cp.trace(program.cost @ Y)), rows).solve(cp.CLARABEL)


def random_program(seed):
    """Y = I, or its projection by one balanced equality, satisfies the constraints."""
    rng, order = np.random.default_rng(seed), 8
    pairs = rng.normal(size=(20, 2, order)) * 10 ** rng.uniform(-1, 1, (20, 2, 1))
    equalities = [rng.choice([-1, 1], order)] if seed % 2 else None
    program = product_program(
        symmetric(rng, order), pairs, 0, np.arange(22) % 7 == 0, equalities, [symmetric(rng, order)] * 2
    )
    Y = np.eye(order) if equalities is None else program.basis @ program.basis.T * order / (order - 1)
    return replace(program, rhs=np.tensordot(constraint_matrices(program), Y) - 0.3 * ~program.equal)


def triangles(order):
    """b'Yb >= 1 for the b with three entries of size 1."""
    unit = np.eye(order)
    triples = itertools.product(itertools.combinations(range(order), 3), (1, -1), (1, -1))
    return [(unit[i] + s * unit[j] + t * unit[k],) * 2 for (i, j, k), s, t in triples]


@both_methods
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # Clarabel's, on dependent rows
@pytest.mark.parametrize("seed", range(4))
def test_random_programs_agree_with_clarabel(seed, method):
    program = random_program(seed)
    iterate, value = solve_product_program(program, method, tolerance=1e-7), clarabel_value(program)
    assert safe_bound(program, iterate) == pytest.approx(value, rel=1e-5)
    assert np.vdot(program.cost, iterate.matrix) == pytest.approx(value, rel=1e-5)
    np.testing.assert_allclose(iterate.matrix.diagonal(), 1, atol=1e-5)
    assert iterate.converged or method == "potential"


e = np.eye(4)
PULL = -np.outer(e[0], e[1]) - np.outer(e[1], e[0])  # -2 Y_01
DEGENERATE = {
    "order one": (product_program(np.array([[3.0]])), 3),
    "zero cost": (product_program(0 * PULL, triangles(4), 1), 0),
    "repeated equalities": (product_program(PULL, [(e[0], e[1])] * 3, 0.5, True), -1),
    "dependent diagonal": (product_program(PULL, equalities=[e[0] + e[1], e[2] - e[3]]), 2),
    "one point": (product_program(PULL, equalities=e[:3] + e[1:]), 2),
    "vanishing products": (
        product_program(PULL, [(e[0] + e[1], e[2])] * 2, 0, [True, False], [e[0] + e[1]]),
        2,
    ),
    "no interior": (product_program(PULL, [(e[0] + e[1], -e[0] - e[1])]), 2),
}
INFEASIBLE = {
    "inequality": product_program(PULL, [(e[0], e[1])], 1.01),
    "zero cost": product_program(0 * PULL, [(e[0], e[1]), (e[1], e[2]), (-e[0], e[2])], 0.9),
    "equalities": product_program(PULL, [(e[0], e[1])] * 2, [0, 0.1], True),
    "vanished product": product_program(PULL, [(e[0] + e[1], e[2])], 1, False, [e[0] + e[1]]),
    "vanished diagonal": product_program(PULL, equalities=[e[2]]),
    "unequal sizes": product_program(PULL, equalities=[e[0] - 2 * e[1]]),
}


@both_methods
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_programs(name, method):
    program, value = DEGENERATE[name]
    assert value - 1e-6 < safe_bound(program, solve_product_program(program, method)) <= value + 1e-8


@both_methods
@pytest.mark.parametrize("name", INFEASIBLE)
def test_the_bound_of_an_infeasible_program_passes_any_cutoff(name, method):
    program = INFEASIBLE[name]
    stopped = solve_product_program(program, method, lambda iterate: safe_bound(program, iterate) > 100)
    unstopped = solve_product_program(program, method)
    assert safe_bound(program, stopped) > 100
    assert safe_bound(program, unstopped) > 100
    assert not unstopped.converged


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_costs_that_span_eight_digits(scale):
    """On four vertices the triangles describe the cuts, so the optimum is that of the best sign vector."""
    cost = symmetric(np.random.default_rng(0), 4)
    cost[2, 3] = cost[3, 2] = 1e8
    program = product_program(scale * cost, triangles(4), 1)
    best = min(s @ program.cost @ s for s in map(np.array, itertools.product((1, -1), repeat=4)))
    assert safe_bound(program, solve_product_program(program, tolerance=1e-11)) == pytest.approx(
        best, rel=1e-10
    )


def test_the_budget_stops_it_with_a_valid_bound():
    program, budget = random_program(0), Budget(work_limit=1e-9)
    iterate = solve_product_program(program, budget=budget)
    assert budget.work > 0
    assert not iterate.converged
    assert -np.inf < safe_bound(program, iterate) < clarabel_value(program)


@pytest.mark.parametrize("name", ["repeated equalities", "dependent diagonal", "vanishing products"])
def test_the_general_form_has_the_same_value_and_independent_rows(name):
    program, value = DEGENERATE[name]
    standard = as_standard(program, constant=7)
    assert np.linalg.matrix_rank(standard.blocks[0].rows.toarray()) == len(standard.rhs)
    assert sdp.solve(standard).objective == pytest.approx(value + 7, abs=1e-6)


@pytest.mark.skipif(not shutil.which("csdp"), reason="csdp (Debian's coinor-csdp) is not installed")
@pytest.mark.parametrize("name", ["antihole7", "knapsack18x2_cardinality"])
def test_csdp_gets_our_bound_from_a_written_relaxation(name, request, tmp_path):
    problem = bnbsdp.read(request.config.rootpath / "tests" / "data" / "lifted" / f"{name}.mps")
    relaxation = bnbsdp.relax(problem, engine="ipm")
    relaxation.write_sdpa(tmp_path / "relaxation.dat-s")
    log = subprocess.run(["csdp", "relaxation.dat-s"], cwd=tmp_path, capture_output=True, text=True).stdout
    value = float(log.partition("Dual objective value:")[2].split()[0])
    assert -problem.sign * value == pytest.approx(relaxation.bound, rel=1e-5)
