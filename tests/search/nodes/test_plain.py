"""A plain search is the paper's algorithm alone. Any step that forgets `Options.plain` fails here."""

import itertools
from dataclasses import replace

import highspy
import numpy as np
import pytest

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.options import checked_options
from bnbsdp.relaxations.sdp.relaxator import SdpRoundRecord
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord


def knapsacks(seed, n=7):
    """Two knapsacks and an odd cycle of conflicts, with products for odd seeds."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 12, (2, n))
    cycle = (np.eye(5, n) + np.roll(np.eye(5), 1, axis=1) @ np.eye(5, n)).astype(int)
    A, b = np.vstack([weights, cycle]), np.array([*(weights.sum(axis=1) // 2), *[1] * 5])
    c, Q = -rng.integers(3, 20, n), np.triu(rng.integers(-4, 5, (n, n)), 1) * (seed % 2)
    points = np.array(list(itertools.product((0, 1), repeat=n)))
    points = points[(points @ A.T <= b).all(axis=1)]
    optimum = (points @ c + ((points @ Q) * points).sum(axis=1)).min()
    return bnbsdp.Problem.from_arrays(c, Q, (A, -np.inf, b)), optimum


def watched(problem, **keywords):
    records = []
    options = replace(checked_options(plain=True, jobs=1, **keywords), audit=records.append)
    return solve_with(problem, options), records


@pytest.mark.parametrize("bound", ["lp", "sdp"])
@pytest.mark.parametrize("seed", range(4))
def test_a_plain_tree_only_bounds_and_branches(seed, bound):
    problem, optimum = knapsacks(seed)
    result, records = watched(problem, bound=bound)
    assert (result.status, result.objective) == ("optimal", optimum)

    [(searched, root)] = [record for record in records if isinstance(record, RootRecord)]
    for model in (searched, root.problem):
        assert (model.matrix != problem.matrix).nnz == 0
        assert (model.lower == 0).all() and (model.upper == 1).all()
    visits = [record for record in records if isinstance(record, NodeRecord)]
    assert len(visits) == result.nodes
    for node, outcome, cutoff in visits:
        assert problem.n_columns - len(node.box(problem.box).free) == node.depth
        assert set(outcome.bounds) <= {bound}
        if node.depth == 0 and outcome.children:
            assert cutoff == np.inf, "a fractional root finds no solution without a heuristic"
    assert not any(isinstance(record, SdpRoundRecord) for record in records)


@pytest.mark.parametrize("level, bound", [("lp", "lp"), ("m+box", "sdp")])
def test_the_root_of_a_plain_tree_is_the_relaxation_without_cuts(level, bound):
    problem, optimum = knapsacks(1)
    value = bnbsdp.compare_bounds(problem, [level], optimum=optimum)[level].value
    result = bnbsdp.solve(problem, plain=True, bound=bound, node_limit=1)
    assert result.statistics.root_bounds[bound] == pytest.approx(value, abs=1e-2)


def test_a_plain_sdp_search_solves_no_lp(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "__init__", lambda self: pytest.fail("HiGHS was started"))
    problem, optimum = knapsacks(2)
    result = bnbsdp.solve(problem, plain=True, jobs=1)
    assert result.objective == optimum and result.relaxations["lp"] == 0


@pytest.mark.parametrize("keywords", [{"presolve": True}, {"heuristics": True}, {"enumeration_size": 5}])
def test_plain_refuses_what_it_would_ignore(keywords):
    with pytest.raises(bnbsdp.InputError, match="plain"):
        bnbsdp.solve(knapsacks(0)[0], plain=True, **keywords)


def test_chosen_rows_give_the_root_the_bound_of_their_relaxation():
    problem, optimum = knapsacks(1)
    for first, second in [([], []), ([0], [1])]:
        root = bnbsdp.solve(problem, plain=True, first=first, second=second, node_limit=1)
        expected = bnbsdp.relax(problem, first, second).bound
        assert root.statistics.root_bounds["sdp"] == pytest.approx(expected, abs=1e-2)
        result = bnbsdp.solve(problem, first=first, second=second, enumeration_size=0, jobs=1)
        assert result.objective == optimum
