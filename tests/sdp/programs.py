"""Random programs, Clarabel's answers to them, and checks of a solution from first principles."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from bnbsdp import sdp


def symmetric(rng, order, density=1.0):
    entries = rng.normal(size=(order, order)) * (rng.random((order, order)) < density)
    return entries + entries.T


def definite(rng, order):
    root = rng.normal(size=(order, order))
    return root @ root.T / order + 0.1 * np.eye(order)


def mixed_program(seed):
    """Every kind of block and relation, built around an interior point of the primal and of the dual."""
    rng = np.random.default_rng(seed)
    m, sign = int(rng.integers(4, 10)), rng.choice([-1, 1])
    relations = rng.choice(["=", "<=", ">="], m)
    room = np.select([relations == "<=", relations == ">="], [1.0, -1.0], 0.0)
    y = np.where(room == 0, rng.normal(size=m), -room * rng.uniform(0.5, 1, m))
    blocks, rhs = [], room.copy()
    for order in (5, 3, 3, 1):
        rows = np.array([symmetric(rng, order, 0.4) for _ in range(m)])
        blocks.append(sdp.semidefinite(sign * (np.tensordot(y, rows, 1) + definite(rng, order)), rows))
        rhs += np.tensordot(rows, definite(rng, order))
    for make, slack in ((sdp.nonnegative, 1), (sdp.free, 0)):
        rows = rng.normal(size=(m, 3)) * (rng.random((m, 3)) < 0.6)
        blocks.append(make(sign * (y @ rows + slack), rows))
        rhs += rows @ rng.random(3)
    return sdp.Program(blocks, rhs, relations.tolist(), maximize=sign < 0)


def clarabel_value(program):
    objective = activity = 0
    for block in program.blocks:
        kind = {"semidefinite": {"PSD": True}, "nonnegative": {"nonneg": True}, "free": {}}[block.kind]
        variables = cp.vec(cp.Variable(block.cost.shape, **kind), order="C")
        objective += block.cost.ravel() @ variables
        activity += block.rows.tocsr() @ variables
    relations, excess = np.array(program.relations), activity - program.rhs
    rows = [cp.multiply(relations != ">=", excess) <= 0, cp.multiply(relations != "<=", excess) >= 0]
    return cp.Problem((cp.Maximize if program.maximize else cp.Minimize)(objective), rows).solve(cp.CLARABEL)


def lowest(part):
    return np.linalg.eigvalsh(part)[0] if part.ndim == 2 else part.min(initial=0)


def primal_violation(program, X, rhs):
    pairs = list(zip(program.blocks, X, strict=True))
    excess, relations = (
        sum(block.rows @ part.ravel() for block, part in pairs) - rhs,
        np.array(program.relations),
    )
    rows = np.maximum(excess * (relations != ">="), -excess * (relations != "<="))
    return max([rows.max(initial=0), *(-lowest(part) for block, part in pairs if block.kind != "free")])


def dual_slacks(program, y, cost_weight=1):
    sign = -1 if program.maximize else 1
    return [sign * (cost_weight * b.cost - (b.rows.T @ y).reshape(b.cost.shape)) for b in program.blocks]


def dual_violation(program, y, cost_weight=1):
    signed, relations = -y if program.maximize else y, np.array(program.relations)
    slacks = zip(program.blocks, dual_slacks(program, y, cost_weight), strict=True)
    return max(
        np.maximum(signed * (relations == "<="), -signed * (relations == ">=")).max(initial=0),
        *(np.abs(S).max(initial=0) if block.kind == "free" else -lowest(S) for block, S in slacks),
    )


def cost_of(program, X):
    return sum(np.vdot(block.cost, part) for block, part in zip(program.blocks, X, strict=True))


def assert_optimal(program, solution, tolerance=1e-6):
    assert solution.solved
    assert primal_violation(program, solution.X, program.rhs) < tolerance * (
        1 + np.abs(program.rhs).max(initial=0)
    )
    assert dual_violation(program, solution.y) < 10 * tolerance
    for value in (cost_of(program, solution.X), program.rhs @ solution.y, solution.dual_objective):
        assert value == pytest.approx(solution.objective, rel=tolerance, abs=tolerance)
    for given, derived in zip(solution.S, dual_slacks(program, solution.y), strict=True):
        np.testing.assert_allclose(given, derived, atol=10 * tolerance)


def assert_certified(program, solution, status):
    """Farkas' lemma: the ray improves one side without end, so the other side has no feasible point."""
    sign = -1 if program.maximize else 1
    assert solution.status == status
    assert solution.objective is None
    if status == "primal_infeasible":
        assert sign * program.rhs @ solution.certificate == pytest.approx(1)
        assert dual_violation(program, solution.certificate, cost_weight=0) < 1e-7
    else:
        assert sign * cost_of(program, solution.certificate) == pytest.approx(-1)
        assert primal_violation(program, solution.certificate, 0) < 1e-7


def max_cut(adjacency):
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    units = [np.diag(unit) for unit in np.eye(len(adjacency))]
    return sdp.Program([sdp.semidefinite(laplacian / 4, units)], np.ones(len(adjacency)), maximize=True)


def odd_cycle(order):
    """The max-cut SDP of an odd cycle, and its value."""
    ring = np.roll(np.eye(order), 1, axis=0)
    return max_cut(ring + ring.T), order * (1 + np.cos(np.pi / order)) / 2


def lyapunov_cascade(stages, gain):
    """The least trace of P with A'P + PA <= -I, and its value from the Lyapunov equation in fractions."""
    A = gain * np.eye(stages, k=1) - np.eye(stages)
    P, rows = {}, []
    for i, j in zip(*np.triu_indices(stages), strict=True):
        before = P.get((i - 1, j), 0) + P.get((min(i, j - 1), max(i, j - 1)), 0)
        P[i, j] = Fraction(int(i == j) + gain * before, 2)
        E = np.zeros((stages, stages))
        E[i, j] = E[j, i] = 1
        rows.append(E)
    blocks = [
        sdp.semidefinite(np.eye(stages), [-A.T @ E - E @ A for E in rows]),
        sdp.semidefinite(0 * A, rows),
    ]
    value = float(sum(P[i, i] for i in range(stages)))
    return sdp.Program(blocks, [np.trace(E) for E in rows], maximize=True), value
