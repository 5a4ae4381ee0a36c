"""Products that are not of two binary columns: solved in the user's own columns, or refused by name."""

import itertools
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

from bnbsdp import InputError, Problem, compare_bounds, read, solve
from bnbsdp.cli import commands
from bnbsdp.proof import verify
from scripts.product_models import MODELS, check
from tests.presolve.checks import presolved
from tests.truth import binary_points

LOTS = """Maximize
 profit: 31 lots + 2 open + [ -4 lots^2 + 6 lots * open ] / 2
Subject To
 room: lots + [ lots * open ] <= 13
Bounds
 lots <= {}
General
 lots
Binary
 open
End
"""


def least_squares(A, b, **details):
    """As CVXPY writes it: a free column for each residual."""
    m, n = A.shape
    residual = np.arange(n + m) >= n
    bounds = np.where(residual, -np.inf, 0), np.where(residual, np.inf, 1)
    rows = (np.hstack([A, -np.eye(m)]), b, b)
    return Problem.from_arrays(None, np.diag(residual), rows, integrality=~residual, bounds=bounds, **details)


@pytest.mark.parametrize("kind", ["factors", "literals"])
def test_random_models_agree_with_enumeration(kind):
    assert "optimal" in {check(kind, seed) for seed in range(8)}


@pytest.mark.parametrize("kind", ["factors", "literals"])
def test_every_feasible_point_can_be_a_start(kind):
    for seed in range(12):
        problem, points, values = MODELS[kind](np.random.default_rng(seed))
        model, _ = presolved(problem, presolve=False)
        for x, value in zip(points[:4], values, strict=False):
            assert model.problem.objective(model.reduce(x)) == pytest.approx(problem.sign * value, abs=1e-9)
            assert model.restore(model.reduce(x)) == pytest.approx(x)


@pytest.mark.parametrize("scale", [1e-5, 1, 1e3])
def test_a_close_fit_is_optimal_in_the_terms_of_its_residuals(scale):
    rng = np.random.default_rng(1)
    A = scale * (rng.normal(0, 1, (6, 1)) + rng.normal(0, 0.01, (6, 12)))
    b = A[:, :6].sum(axis=1) + scale * rng.normal(0, 0.01, 6)
    result = solve(least_squares(A, b), heuristics=False, jobs=1)
    best = ((binary_points(12) @ A.T - b) ** 2).sum(axis=1).min()
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=1e-6, abs=0)
    assert result.x[12:] == pytest.approx(A @ result.x[:12] - b)


def test_files_hold_only_the_users_columns(tmp_path):
    model, solution = tmp_path / "lots.lp", tmp_path / "lots.sol"
    model.write_text(LOTS.format(20))
    best = max(
        (31 * k + 2 * x - 2 * k * k + 3 * k * x, k, x) for k in range(21) for x in (0, 1) if k + k * x <= 13
    )
    assert best == (134, 6, 1)
    done = CliRunner().invoke(commands, ["solve", str(model), "--solution", str(solution), "--json"])
    assert json.loads(done.stdout)["solution"] == {"lots": 6, "open": 1}
    assert solution.read_text().split() == ["=obj=", "134", "lots", "6", "open", "1"]
    assert solve(read(model), start=solution, node_limit=0, heuristics=False).objective == 134
    with pytest.warns(RuntimeWarning, match="row room is 14"):
        solve(read(model), start={"lots": 7, "open": 1}, heuristics=False)
    assert compare_bounds(read(model), ["lp"], optimum=134).bounds["lp"].value >= 134


def test_a_checkpoint_knows_its_monomials(tmp_path):
    def cubic(weight):
        return Problem.from_qubo({("a", "b", "c"): weight, ("a",): 1})

    for _ in range(2):
        assert solve(cubic(-3), checkpoint=tmp_path / "state").solution == {"a": 1, "b": 1, "c": 1}
    with pytest.raises(InputError, match="model"):
        solve(cubic(3), checkpoint=tmp_path / "state")


@pytest.mark.parametrize("spins", [False, True])
def test_polynomials_of_any_degree_have_their_least_value(spins):
    rng = np.random.default_rng(2)
    keys = [key for size in range(6) for key in itertools.combinations("abcde", size) if rng.random() < 0.6]
    terms = {key: int(rng.integers(-9, 10)) for key in keys}

    def energy(values):
        return sum(weight * math.prod(values.get(label, 0) for label in key) for key, weight in terms.items())

    points = itertools.product((-1, 1) if spins else (0, 1), repeat=5)
    result = solve(Problem.from_ising({}, terms) if spins else Problem.from_qubo(terms), jobs=1)
    assert (
        result.objective
        == energy(result.solution)
        == min(energy(dict(zip("abcde", x, strict=True))) for x in points)
    )
    assert len(result.x) == 5


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_dimods_polynomials_are_read_in_their_own_vartype(vartype):
    dimod = pytest.importorskip("dimod")
    polynomial = dimod.BinaryPolynomial({"abc": -3, "bd": 2, "a": 1, "abcd": 1.5, "": 4}, vartype)
    least = dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    assert solve(Problem.from_bqm(polynomial)).objective == least


def test_what_cannot_be_made_binary_is_refused_by_name():
    loose = ([[1, 1, 1]], 1, 1)
    with pytest.raises(InputError, match=r"x2 .* continuous.* bounded integer"):
        Problem.from_arrays(None, np.diag([0, 0, 1]), loose, integrality=[1, 0, 0], bounds=(0, 1))
    for integrality in ([1, 1, 1], [1, 1, 0]):
        square = np.diag([0, integrality[2], 1 - integrality[2]])
        endless = Problem.from_arrays(
            None, square, loose, integrality=integrality, bounds=([0, None, None], 1e7)
        )
        with pytest.raises(InputError, match=r"integer column x[01].* bounds"):
            solve(endless)
    with pytest.raises(InputError, match="three or more spins"):
        Problem.from_ising({}, {tuple(range(40)): 1})


def test_no_certificate_is_written_or_accepted(tmp_path):
    model, proof = tmp_path / "lots.lp", tmp_path / "proof"
    model.write_text(LOTS.format(1))
    solve(read(model), certificate=proof)
    model.write_text(LOTS.format(20))
    for refused in (
        lambda: solve(read(model), certificate=proof),
        lambda: verify(model, proof),
        lambda: verify(read(model), proof),
    ):
        with pytest.raises(InputError, match="two binary columns"):
            refused()
