import numpy as np
import pytest

from bnbsdp import InputError, Problem, solve_ratio
from scripts.product_models import check
from tests.truth import binary_points


def max_mean(n, seed=0):
    """The pair scores of at least two chosen items, divided by their number."""
    scores = np.triu(np.random.default_rng(seed).integers(-10, 11, (n, n)), 1)
    problem = Problem.from_arrays(None, scores, (np.ones((1, n)), 2, None), sense="max")
    return problem, Problem.from_arrays(np.ones(n)), scores


def best_mean(scores):
    points = binary_points(len(scores))
    points = points[points.sum(axis=1) >= 2]
    return (((points @ scores) * points).sum(axis=1) / points.sum(axis=1)).max()


def test_random_ratios_agree_with_enumeration():
    assert {"optimal", "refused"} <= {check("ratios", seed) for seed in range(8)}
    assert "optimal" in {check("mixed-ratios", seed) for seed in range(3)}


def test_a_ratio_of_whole_numbers_is_proved_exactly():
    problem, size, scores = max_mean(14)
    result = solve_ratio(problem, size, jobs=1)
    assert (result.status, result.objective, result.bound) == ("optimal", best_mean(scores), result.objective)
    assert result.x @ scores @ result.x / len(result.solution) == result.objective


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"node_limit": 6}, "node_limit"),
        ({"gap": 30}, "gap_limit"),
        ({"target": 5}, "target_reached"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda event: getattr(event, "bound", None) is not None}, "interrupted"),
    ],
)
def test_a_limit_leaves_a_valid_bound(limit, status):
    problem, size, scores = max_mean(14)
    result = solve_ratio(problem, size, jobs=1, bound="lp", plain=True, **limit)
    assert result.status == status and result.nodes <= limit.get("node_limit", np.inf)
    if status in ("node_limit", "gap_limit", "interrupted"):
        assert result.objective <= best_mean(scores) <= result.bound


def test_lazy_rows_see_and_hold_the_users_columns():
    def at_most_one(solution):
        assert solution.keys() <= {"x0", "x1", "x2"}
        return [(dict.fromkeys(solution, 1), None, 1)] if len(solution) > 1 else []

    problem = Problem.from_arrays([np.pi, np.e, 1], sense="max")
    result = solve_ratio(problem, Problem.from_arrays([1, 1, 1], constant=9), lazy=at_most_one)
    assert (result.status, result.objective) == ("optimal", np.pi / 10)


def test_the_denominators_columns_are_found_by_name():
    problem = Problem.from_qubo({("a",): 6, ("b",): 4, ("a", "b"): 1}, sense="max")
    result = solve_ratio(problem, Problem.from_qubo({("b",): 1, ("a",): 5}, offset=1))
    assert (result.objective, result.solution) == (2, {"b": 1})


def test_spins_stay_spins():
    problem = Problem.from_ising({"a": 1, "b": 2}, {})
    result = solve_ratio(problem, Problem.from_ising({}, {("a", "b"): 3}, offset=4))
    assert (result.objective, result.solution) == (-1, {"a": 1, "b": -1})


def test_columns_without_bounds_give_an_optimum_a_limit_or_none():
    def ratio(cost, below):
        kinds = {"integrality": [1, 0], "bounds": (0, [1, None])}
        problem = Problem.from_arrays(cost, sense="max", **kinds)
        return solve_ratio(
            problem, Problem.from_arrays(below, constant=1, **kinds), callback=lambda event: None
        )

    attained, approached = ratio([9, 2], [1, 1]), ratio([1, 2], [1, 1])
    assert (attained.status, attained.objective) == ("optimal", 4.5)
    assert (approached.status, approached.bound) == ("gap_limit", pytest.approx(2))
    assert ratio([1, 2], [1, 0]).status == "unbounded"


@pytest.mark.parametrize(
    ("denominator", "options", "cause"),
    [
        (Problem.from_arrays([1, 1, 1]), {}, "positive, but it is 0"),
        (Problem.from_arrays([-1, -1, -1], constant=2.5), {}, "positive, but it is -0.5"),
        (Problem.from_arrays([1, 1], constant=1), {}, "2 columns"),
        (Problem.from_qubo({("y",): 1}, offset=1), {}, "column y"),
        ([1, 1, 1], {}, "Problem"),
        (Problem.from_arrays([1, 1, 1], constant=1), {"solutions": 2}, "solutions"),
        (Problem.from_arrays([1, 1, 1], constant=1), {"timelimit": 2}, "time_limit"),
    ],
)
def test_bad_input_is_refused(denominator, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_ratio(Problem.from_arrays([3, 1, 2]), denominator, **options)
