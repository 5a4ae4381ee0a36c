import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from bnbsdp import Problem
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.presolve.orbits import Symmetries
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.set_branching import SetBranching
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.symmetric_models import WAYS, check
from tests.sweeps import seeds

# Bounds that end at once leave a tree to look at.
HASTY = Parameters().changed(
    {
        "assignment_cutting.most_rounds": 1,
        "assignment_admm.constrained_round_iterations": 4,
        "branching.least_set": 3,
        "branching.symmetry_work": 100,
    }
)


def ring_assignment(n, seed):
    """Random flows between n items on a ring, whose turns and reflections are symmetries."""
    flow, apart = np.triu(np.random.default_rng(seed).integers(0, 50, (n, n)), 1), np.arange(n)
    apart = np.abs(apart[:, None] - apart)
    rows = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    Q = np.kron(flow, np.minimum(apart, n - apart))
    return Problem.from_arrays(np.zeros(n * n), Q=Q, constraints=LinearConstraint(rows, 1, 1))


def check_tree(n, seed, **settings):
    """Every node's bound and best point, against all permutations. Returns the nodes' records."""
    problem, records = ring_assignment(n, seed), []
    options = Options(jobs=1, bound="sdp", heuristics=False, enumeration_size=0, parameters=HASTY)
    options = replace(options, audit=records.append, **settings)
    result = solve_with(problem, options)
    points = np.eye(n)[list(itertools.permutations(range(n)))].reshape(-1, n * n)
    values = np.array([problem.objective(x) for x in points])
    assert (result.status, result.objective) == ("optimal", values.min())

    def inside(node):
        box = node.box(problem.box)
        return ((points >= box.lower) & (points <= box.upper)).all(axis=1)

    visits = [record for record in records if isinstance(record, NodeRecord)]
    for node, outcome, _ in visits:
        kept = np.zeros(len(points), bool)
        for child in outcome.children:
            assert (values[inside(child)] >= child.bound - 1e-6).all()
            kept |= inside(child)
        lost = inside(node) & ~kept & (values < outcome.discarded - 1e-6)
        assert np.isin(values[lost], values[kept]).all() if options.dual_reductions else not lost.any()
    return visits


@pytest.mark.parametrize("seed", range(2))
def test_sets_lose_no_point_and_orbits_no_value(seed):
    whole, by_orbits = check_tree(6, seed, dual_reductions=False), check_tree(6, seed)
    assert len(whole[0].result.children) > 2
    assert len(by_orbits[0].result.children) == 1
    assert len(by_orbits) < len(whole)


@pytest.mark.parametrize("way", WAYS)
def test_symmetric_models_agree_with_enumeration(way):
    for turn in seeds(2, 8):
        check(turn * len(WAYS) + WAYS.index(way))


def test_orbits_are_those_of_the_ring():
    problem = ring_assignment(6, 0)
    symmetries = Symmetries(problem, Parameters().branching, Budget())

    def alike(labels):
        return labels[:, None] == labels

    item, place = np.divmod(np.arange(36), 6)
    assert (alike(symmetries.orbits(problem.box, Budget())) == alike(item)).all()
    mirrored = symmetries.orbits(problem.box.narrowed(0, 1, 1), Budget())
    assert (alike(mirrored) == alike(6 * item + np.minimum(place, 6 - place))).all()
    assert symmetries.orbits(problem.box.narrowed([0, 7], 1, 1), Budget()) is None


def test_columns_that_only_look_alike_share_no_orbit():
    """Refinement cannot tell a hexagon from two triangles."""
    Q, cycles = np.zeros((12, 12)), np.split(np.arange(12), [6, 9])
    for cycle in cycles:
        Q[cycle, np.roll(cycle, 1)] = 1
    problem = Problem.from_arrays(-np.ones(12), Q=Q)
    orbits = Symmetries(problem, Parameters().branching, Budget()).orbits(problem.box, Budget())
    assert not np.isin(orbits[:6], orbits[6:]).any()


@pytest.mark.parametrize(
    "part", ["cost", "upper", "pair_cost", "row_lower", "row_upper", "matrix", "pair_matrix"]
)
def test_the_last_digit_of_any_number_breaks_a_symmetry(part):
    """Two like halves, each of two binary columns, a continuous one and a quadratic row."""
    products = [-1, -1, 0, 1], [0, 3, 0, 3], [1, 4, 1, 4], [5, 5, 7, 7]
    columns = {"upper": [1, 1, 9] * 2, "integer": [True, True, False] * 2}
    problem = assemble([1, 2, 3] * 2, np.kron(np.eye(2), [1, 2, 3]), 1, 8, **columns, products=products)

    def orbits(problem):
        return Symmetries(problem, Parameters().branching, Budget()).orbits(problem.box, Budget())

    assert (orbits(problem)[:3] == orbits(problem)[3:]).all()
    changed = getattr(problem, part).copy()
    numbers = changed.data if part.endswith("matrix") else changed
    numbers[-1] = np.nextafter(numbers[-1], 0)
    assert orbits(replace(problem, **{part: changed})) is None


def path(n):
    """Its reflection is a symmetry, and refinement takes a pass for each step from its ends."""
    return assemble(-np.ones(n), products=(np.full(n - 1, -1), range(n - 1), range(1, n), np.ones(n - 1)))


def test_a_stop_ends_the_first_search_for_orbits():
    problem, whole, stopped = path(1000), Budget(), Budget(stop_requested=lambda: True)
    orbits = SetBranching(problem, Options(), False).orbits(problem.box, 1.0, whole)
    assert (orbits == orbits[::-1]).all()
    assert SetBranching(problem, Options(), False).orbits(problem.box, 1.0, stopped) is None
    assert 0 < stopped.work < whole.work / 50


def test_no_orbits_are_sought_in_a_large_model():
    problem, budget = path(Parameters().branching.symmetry_columns + 1), Budget()
    assert SetBranching(problem, Options(), False).orbits(problem.box, 1.0, budget) is None
    assert budget.work == 0
