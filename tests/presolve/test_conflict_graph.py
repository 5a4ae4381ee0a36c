from itertools import combinations, product

import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.presolve.conflict_graph import ConflictGraph, ImpliedConflicts
from bnbsdp.runtime.budget import Budget


def test_the_conflicts_of_a_row_are_the_pairs_that_no_feasible_point_has():
    n, rng = 6, np.random.default_rng(0)
    points = np.array(list(product((0, 1), repeat=n)))
    for _ in range(60):
        row = rng.integers(1, 10, n) * rng.choice([1, -1], n)
        limit, scale = rng.choice(points @ row), 10.0 ** rng.integers(-9, 10)
        sign = rng.choice([1, -1])
        limits = sorted([sign * limit * scale, -sign * np.inf])
        problem = assemble(np.zeros(n), [sign * row * scale], *limits)
        graph = ConflictGraph.of(problem, problem.box)
        literals = np.hstack([points, 1 - points])[points @ row <= limit]
        together = literals.T @ literals > 0
        expected = {(p, q) for q, p in combinations(sorted(graph.literals), 2) if not together[p, q]}
        assert set(zip(*graph.conflicting_pairs(), strict=True)) == expected
        assert set(combinations(sorted(graph.literals[graph.in_clique])[::-1], 2)) <= expected


def test_a_long_clique_row_is_stored_without_its_pairs():
    n = 100_000
    problem = assemble(np.zeros(n), np.ones((1, n)), row_upper=1)
    graph = ConflictGraph.of(problem, problem.box)
    assert len(graph.literals) == n and graph.in_clique.all()
    assert graph.packed_pairs() == n * (n - 1) / 2


def test_a_chain_of_rows_puts_its_ends_in_conflict():
    problem = assemble(np.zeros(3), [[1, -1, 0], [0, 1, 1]], row_upper=[0, 1])
    assert np.flatnonzero(ImpliedConflicts(problem, problem.box).of(0, Budget())).tolist() == [2, 3 + 1]
