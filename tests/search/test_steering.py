"""Targets, branching priorities, and the solutions that events carry."""

from dataclasses import replace

import numpy as np
import pytest

import bnbsdp
from bnbsdp import InputError
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.box import Box
from bnbsdp.model.events import Progress
from bnbsdp.model.options import Options
from bnbsdp.model.priorities import with_priorities
from bnbsdp.relaxations.interface import NodeBound
from bnbsdp.search.nodes.branching import split_by_priority
from bnbsdp.search.nodes.solver import NodeRecord
from tests.search.models import market_split

PROBLEM, OPTIMUM = market_split(16, largest=8)


def test_an_improving_event_carries_its_solution_and_no_other_does():
    events = []
    result = bnbsdp.solve(PROBLEM, jobs=1, callback=events.append)
    events = [event for event in events if isinstance(event, Progress)]
    assert all(event.improved == (event.solution is not None) for event in events)
    improving = [event for event in events if event.improved]
    for event in improving:
        x = np.array([event.solution.get(name, 0.0) for name in PROBLEM.column_names])
        assert PROBLEM.is_feasible(x) and PROBLEM.objective(x) == event.objective
    assert improving[-1].solution == result.solution


@pytest.mark.parametrize("sign", [1, -1])
def test_a_target_stops_the_search_only_if_it_is_reached(sign):
    problem = replace(PROBLEM, cost=sign * PROBLEM.cost, sense="min" if sign > 0 else "max")
    early, full = (bnbsdp.solve(problem, jobs=1, target=sign * value) for value in (1e9, OPTIMUM - 1))
    assert (early.status, full.status, full.objective) == ("target_reached", "optimal", sign * OPTIMUM)
    assert sign * early.bound <= OPTIMUM <= sign * early.objective
    assert bnbsdp.solve(problem, jobs=1, target=full.objective, start=full.x).nodes == 0 < full.nodes


def test_a_target_is_met_despite_rounding():
    problem = assemble([0.1, 0.2], [[1, 1]], 2)
    assert bnbsdp.solve(problem, target=0.3).status == "target_reached"
    assert bnbsdp.solve(problem, target=0.2999999).status == "optimal"


@pytest.mark.parametrize("bound", ["lp", "sdp"])
def test_the_first_branching_is_on_the_column_of_highest_priority(bound):
    # Both relaxations of a cut leave every column at a half.
    rng = np.random.default_rng(0)
    i, j = np.triu_indices(12, 1)
    weights = rng.integers(1, 9, len(i))
    degrees = np.bincount(i, weights, 12) + np.bincount(j, weights, 12)
    cut = assemble(-degrees, products=(0 * i - 1, i, j, 2 * weights))
    for column in (3, 7):
        records = []
        options = Options(
            bound=bound, jobs=1, node_limit=1, solutions=50, enumeration_size=0, heuristics=False
        )
        options = with_priorities(replace(options, audit=records.append), cut, {f"x{column}": 2, "x0": 1})
        solve_with(cut, options)
        root = next(record for record in records if isinstance(record, NodeRecord))
        assert root.result.children[0].decision.column == column


@pytest.mark.parametrize(("value", "column"), [(7.0, 0), (7.5, 1)])
def test_a_priority_splits_an_unbounded_column_only_where_it_is_fractional(value, column):
    box = Box(np.array([0.0, 7.0]), np.array([1.0, np.inf]))
    relaxation = NodeBound(0.0, "admm", box, np.array([0.5, value]))
    assert split_by_priority(relaxation, box, np.ones(2, bool), np.array([0.0, 1.0])).column == column


@pytest.mark.parametrize(
    "keywords",
    [{"priorities": {"y": 1}}, {"priorities": {"x0": "high"}}, {"priorities": [1]}, {"target": np.nan}],
)
def test_bad_steering_is_refused(keywords):
    with pytest.raises(InputError, match=r"priorit|target"):
        bnbsdp.solve(assemble([1]), **keywords)
