"""A change of units changes neither the status nor the value."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from bnbsdp import InputError, sdp
from bnbsdp.sdp.eigenvalues import Affine, Constrained, minimize_largest, minimize_singular_values
from tests.sdp.programs import clarabel_value, cost_of, definite, lyapunov_cascade, mixed_program, symmetric

CASES = Path(__file__).parents[1] / "data" / "cases"
CHANGES = ("data", "cost", "rhs", "row", "variable", "everything")
FACTORS = (1e-9, 1e-4, 1e4, 1e9)
both_methods = pytest.mark.parametrize("method", ["primal-dual", "potential"])


def in_other_units(program, change, factor, rng):
    """The program after a change of units, and the factor by which its value changes."""

    def factors(name, count):
        if change == "everything":
            return factor ** rng.uniform(-1, 1, count)
        return np.where(np.arange(count) == rng.integers(count), factor if change == name else 1.0, 1.0)

    rows, (cost,), (rhs,) = factors("row", len(program.rhs)), factors("cost", 1), factors("rhs", 1)
    if change == "data":
        rows, cost = rows * factor, factor
    orders = [len(block.cost) for block in program.blocks]
    units = np.split(factors("variable", sum(orders)), np.cumsum(orders))
    blocks = []
    for block, d in zip(program.blocks, units, strict=False):
        d = np.sqrt(np.outer(d, d)) if block.kind == "semidefinite" else d
        matrix = sparse.coo_array(rows[:, None] * block.rows.toarray() * d.ravel())
        blocks.append(replace(block, cost=cost * d * block.cost, rows=matrix))
    return sdp.Program(blocks, rhs * rows * program.rhs, program.relations, program.maximize), cost * rhs


def infeasible_program(seed, side):
    """A program that is built around a ray of low rank, and whose other side has an interior point."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, rng.integers(1, 6)))
    if seed % 2:
        root[:2] = 0
    ray, rows = root @ root.T, np.array([symmetric(rng, 5) for _ in range(4)])
    if side == "primal_infeasible":
        y, rhs = rng.normal(size=4), rng.normal(size=4)
        rows[0] -= (ray + np.tensordot(y, rows, 1)) / y[0]
        rhs[0] += (1 - rhs @ y) / y[0]
        return sdp.Program([sdp.semidefinite(definite(rng, 5), rows)], rhs)
    rows -= np.tensordot(rows, ray)[:, None, None] * ray / np.vdot(ray, ray)
    cost = symmetric(rng, 5)
    cost -= (1 + np.vdot(cost, ray)) * ray / np.vdot(ray, ray)
    return sdp.Program([sdp.semidefinite(cost, rows)], np.tensordot(rows, definite(rng, 5)))


def check_mixed_program(seed, change, factor, method):
    program = mixed_program(seed)
    scaled, unit = in_other_units(program, change, factor, np.random.default_rng(seed))
    solution = sdp.solve(scaled, method)
    assert solution.status == "optimal"
    values = [solution.objective, cost_of(scaled, solution.X), scaled.rhs @ solution.y]
    assert np.divide(values, unit) == pytest.approx(clarabel_value(program), rel=1e-6, abs=1e-6)


def check_infeasible_program(seed, change, factor, method, side):
    scaled, _ = in_other_units(infeasible_program(seed, side), change, factor, np.random.default_rng(seed))
    solution = sdp.solve(scaled, method)
    assert solution.status == side
    gain = scaled.rhs @ solution.y if side == "primal_infeasible" else -cost_of(scaled, solution.X)
    assert gain == pytest.approx(1)


def check_eigenvalue_program(seed, change, factor, method):
    rng = np.random.default_rng(seed)
    constant, *directions = (symmetric(rng, 4) for _ in range(4))
    directions = np.array([A - np.trace(A) / 4 * np.eye(4) for A in directions])
    rhs, k = rng.normal(size=4), int(rng.integers(1, 5))
    minimize = minimize_singular_values if seed % 3 == 2 else minimize_largest

    def optimum(data, one):
        matrices = np.array([data * one, data, data])[:, None, None] * directions
        if seed % 2:
            family = Constrained(4, [*matrices, np.eye(4)], data * rhs * [data * one, data, data, 1])
        else:
            family = Affine(data * constant, matrices)
        return minimize(family, k, method=method)

    data, one = (factor, 1) if change == "data" else (1, factor)
    plain, scaled = optimum(1, 1), optimum(data, one)
    assert (plain.status, scaled.status) == ("optimal", "optimal")
    assert scaled.value / data == pytest.approx(plain.value, rel=1e-6, abs=1e-6)


@both_methods
@pytest.mark.parametrize(("name", "value"), [("lyapunov_cascade", 3520090402.5), ("small_unit_2x2", 200)])
def test_feasible_files_with_large_solutions(name, value, method):
    solution = sdp.solve(sdp.read_sdpa(CASES / f"{name}.dat-s"), method)
    assert solution.status == "optimal"
    assert (solution.objective, solution.dual_objective) == pytest.approx((value, value), rel=1e-7)


@pytest.mark.parametrize(("stages", "gain"), [(4, 100), (6, 20), (8, 10), (8, 100)])
def test_a_huge_solution_is_found_or_left_undecided(stages, gain):
    program, value = lyapunov_cascade(stages, gain)
    solution = sdp.solve(program)
    if value < 1e12 or solution.status != "numerical_failure":
        assert solution.solved
        assert solution.objective == pytest.approx(value, rel=1e-6 if solution.status == "optimal" else 1e-2)


def test_a_program_without_a_solution_or_a_ray_is_undecided():
    rows = [np.diag([1, 0]), [[0, 1], [0, 0]]]
    solution = sdp.solve(sdp.Program([sdp.semidefinite(np.eye(2), rows)], [0, 1]))
    assert solution.status == "numerical_failure"


@pytest.mark.parametrize("change", CHANGES)
def test_mixed_programs(change):
    for seed, factor in enumerate(FACTORS):
        check_mixed_program(seed, change, factor, "primal-dual")


@pytest.mark.parametrize(("change", "factor"), [("data", 1e-9), ("variable", 1e9), ("everything", 1e9)])
def test_mixed_programs_by_potential_reduction(change, factor):
    check_mixed_program(0, change, factor, "potential")


@both_methods
@pytest.mark.parametrize("side", ["primal_infeasible", "dual_infeasible"])
def test_infeasible_programs(side, method):
    for seed, change in enumerate(CHANGES if method == "primal-dual" else CHANGES[-1:]):
        check_infeasible_program(seed, change, FACTORS[::3][seed % 2], method, side)


@both_methods
@pytest.mark.parametrize("change", ["data", "variable"])
def test_eigenvalue_programs(change, method):
    for seed in range(6 if method == "primal-dual" else 2):
        check_eigenvalue_program(seed, change, FACTORS[::3][seed // 2 % 2], method)


def test_negligible_entries_do_not_set_the_units():
    rng = np.random.default_rng(0)
    program = mixed_program(0)
    noisy = [
        replace(
            block, rows=sparse.coo_array(block.rows.toarray() + 1e-30 * rng.random((len(program.rhs), 1)))
        )
        for block in program.blocks
    ]
    solution = sdp.solve(sdp.Program(noisy, program.rhs, program.relations, program.maximize))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(clarabel_value(program), rel=1e-6)


def test_a_small_direction_must_be_symmetric_too():
    with pytest.raises(InputError, match="symmetric"):
        minimize_largest(Affine(np.eye(2), [[[0, 1e-10], [0, 0]]]))
