from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from bnbsdp import InputError, sdp
from bnbsdp.runtime.budget import Budget
from tests.sdp.programs import (
    assert_certified,
    assert_optimal,
    clarabel_value,
    cost_of,
    dual_slacks,
    mixed_program,
    odd_cycle,
)

both_methods = pytest.mark.parametrize("method", ["primal-dual", "potential"])
E11, E22, E12 = np.diag([1.0, 0]), np.diag([0, 1.0]), np.array([[0, 1.0], [0, 0]])


@pytest.mark.parametrize("seed", range(12))
def test_mixed_programs_agree_with_clarabel(seed):
    program = mixed_program(seed)
    solution = sdp.solve(program)
    assert solution.status == "optimal"
    assert_optimal(program, solution)
    assert solution.objective == pytest.approx(clarabel_value(program), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("order", [5, 61, 121], ids=["dense", "sparse slack", "Lanczos"])
def test_max_cut_bound_of_an_odd_cycle(order):
    program, value = odd_cycle(order)
    solution = sdp.solve(program)
    assert_optimal(program, solution)
    assert solution.objective == pytest.approx(value, rel=1e-7)
    assert solution.iterations < 20


def test_dimacs_errors_follow_their_definitions():
    program = mixed_program(1).with_slacks()
    program = sdp.Program([b for b in program.blocks if b.kind != "free"], program.rhs, "=", program.maximize)
    solution = sdp.solve(program, iteration_limit=0)
    X, y, S = solution.X, solution.y, solution.S
    primal, dual = cost_of(program, X), program.rhs @ y
    residual = (
        sum(block.rows @ part.ravel() for block, part in zip(program.blocks, X, strict=True)) - program.rhs
    )
    mismatch = np.concatenate([(a - b).ravel() for a, b in zip(S, dual_slacks(program, y), strict=True)])
    size = 1 + abs(primal) + abs(dual)
    assert solution.status == "iteration_limit"
    assert solution.dimacs_errors == pytest.approx(
        [
            np.linalg.norm(residual) / (1 + np.abs(program.rhs).max()),
            0,
            np.linalg.norm(mismatch) / (1 + max(np.abs(block.cost).max() for block in program.blocks)),
            0,
            (dual - primal if program.maximize else primal - dual) / size,
            sum(map(np.vdot, X, S)) / size,
        ]
    )


INFEASIBLE = {
    "negative diagonal": ([sdp.semidefinite(np.eye(2), [E11])], [-1]),
    "minor": ([sdp.semidefinite(np.eye(2), [E11, E22, E12])], [1, 1, 2], ["<=", "<=", ">="]),
    "contradicting rows": ([sdp.semidefinite(np.eye(2), [E11, 2 * E11])], [1, 3]),
    "empty row": ([sdp.semidefinite(np.eye(2), [E11, None])], [1, 1]),
    "free variable": ([sdp.semidefinite(E11, [E11, E22]), sdp.free([1], [[1], [-1]])], [-1, 0], "=", True),
    "free variables only": ([sdp.free([1], [[1], [1]])], [1, 2]),
}
UNBOUNDED = {
    "matrix": ([sdp.semidefinite(-E22, [E11])], [1]),
    "no rows": ([sdp.semidefinite(E12, [])], [], "=", True),
    "with a free variable": ([sdp.nonnegative([0], [[1]]), sdp.free([1], [[1]])], [1]),
    "dependent free variables": ([sdp.nonnegative([1], [[1]]), sdp.free([1, 3], [[1, 2]])], [1]),
}


@both_methods
@pytest.mark.parametrize("name", [*INFEASIBLE, *UNBOUNDED])
def test_infeasibility_comes_with_a_certificate(name, method):
    program = sdp.Program(*(INFEASIBLE | UNBOUNDED)[name])
    status = "primal_infeasible" if name in INFEASIBLE else "dual_infeasible"
    assert_certified(program, sdp.solve(program, method), status)


AWKWARD = {
    "repeated and empty rows": (([sdp.semidefinite(E12, [E11, E22, E11 + E22, None])], [1, 4, 5, 0]), -2),
    "zero cost": (([sdp.semidefinite(0 * E11, [E12])], [1]), 0),
    "no rows": (([sdp.semidefinite(np.eye(2), [])], []), 0),
    "no primal interior": (([sdp.semidefinite(E22, [E11, E11 + E22])], [0, 3]), 3),
    "linear": (([sdp.nonnegative([3, 2], [[1, 1], [1, 3]])], [4, 6], "<=", True), 12),
    "free variables only": (([sdp.free([1, 1], [[1, 0], [1, 2]])], [1, 5]), 3),
    "dependent free variables": (([sdp.nonnegative([3], [[1]]), sdp.free([1, 2], [[1, 2]])], [5]), 5),
    "empty block": (([sdp.nonnegative([], np.zeros((1, 0))), sdp.semidefinite([[2]], [[[1]]])], [3]), 6),
}


@both_methods
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_programs(name, method):
    arguments, value = AWKWARD[name]
    program = sdp.Program(*arguments)
    solution = sdp.solve(program, method)
    assert_optimal(program, solution)
    assert solution.objective == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("cost", "rhs"), [(1e10, 1), (1, 1e10), (1e-6, 1e6), (1e9, 1e9)])
def test_large_data_are_not_taken_for_infeasible(cost, rhs):
    program, value = odd_cycle(5)
    blocks = [replace(block, cost=cost * block.cost) for block in program.blocks]
    solution = sdp.solve(sdp.Program(blocks, rhs * program.rhs, maximize=True))
    assert solution.objective == pytest.approx(cost * rhs * value, rel=1e-7)


def test_an_unreachable_tolerance_gives_the_best_iterate():
    program = mixed_program(0)
    solution = sdp.solve(program, tolerance=1e-20)
    assert solution.status == "near_optimal"
    assert_optimal(program, solution, 1e-8)


def test_limits_and_events():
    program, events = odd_cycle(7)[0], []
    assert sdp.solve(program, time_limit=0).status == "time_limit"
    stopped = sdp.solve(program, budget=Budget(stop_requested=lambda: len(events) > 3, emit=events.append))
    assert (stopped.status, stopped.iterations) == ("interrupted", 3)
    assert [event.done for event in events] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sdp.semidefinite(np.ones((2, 3)), []), "square"),
        (lambda: sdp.semidefinite(E11, [np.eye(3)]), "shape"),
        (lambda: sdp.semidefinite(E11, [E11 * np.nan]), "not finite"),
        (lambda: sdp.semidefinite(E11 * 1j, []), "real numbers"),
        (lambda: sdp.semidefinite(E11, 5), "list"),
        (lambda: sdp.free([1, 2], [[1]]), "shape"),
        (lambda: sdp.free([1], None), "real numbers"),
        (lambda: sdp.Program([sdp.free([1], [[1]])], [1, 2]), "1 rows for 2"),
        (lambda: sdp.Program([sdp.free([1], [[1]])], [1], "<"), "relations"),
        (lambda: sdp.Program([E11], [1]), "blocks"),
        (lambda: sdp.Program(sdp.free([1], [[1]]), [1]), "blocks"),
        (lambda: sdp.solve("file.dat-s"), "read_sdpa"),
        (lambda: sdp.solve(odd_cycle(3)[0], "simplex"), "method"),
        (lambda: sdp.solve(odd_cycle(3)[0], tolerance=0), "tolerance"),
        (lambda: sdp.solve(odd_cycle(3)[0], tolerance="1e-6"), "tolerance"),
        (lambda: sdp.solve(odd_cycle(3)[0], time_limit=-1), "time_limit"),
        (lambda: sdp.solve(odd_cycle(3)[0], time_limit="60"), "time_limit"),
        (lambda: sdp.solve(odd_cycle(3)[0], iteration_limit="9"), "iteration_limit"),
        (
            lambda: sdp.solve(sdp.Program([sdp.free([1], sparse.eye_array(30_000, 1))], np.ones(30_000))),
            "limit",
        ),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
