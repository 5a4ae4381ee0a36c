from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import bnbsdp
from bnbsdp.model.assembly import assemble
from scripts import models
from tests.files import LIFTED, csv_rows
from tests.sweeps import SLOW, seeds
from tests.truth import optimum, random_model

REFERENCES = csv_rows(LIFTED / "reference.csv")


@pytest.mark.parametrize("row", REFERENCES, ids=lambda row: Path(row["file"]).stem)
def test_reference_values(row, request):
    public = row["file"].startswith("..")
    if row["file"] == "paley29.mps" and not SLOW:
        pytest.skip("takes seconds; set BNBSDP_SLOW_TESTS=1")
    folder = request.getfixturevalue("public_data") / "lifted" if public else LIFTED
    levels = ["lp", "lift", "m+box", "m+full"]
    comparison = bnbsdp.compare_bounds(
        bnbsdp.read(folder / row["file"]), levels, optimum=float(row["optimum"] or 0)
    )
    for level in levels:
        if row[level] == "infeasible":
            assert (comparison[level].status, comparison[level].value) == ("infeasible", None)
        else:
            assert comparison[level].value == pytest.approx(float(row[level]), rel=5e-5), level
            assert comparison[level].status == "converged", level


def spelled_out_lift(problem):
    """M(P, box) over a full symmetric matrix, with every product written as a Kronecker product."""
    order, unit = problem.n_columns + 1, np.eye(problem.n_columns + 1)
    box = [*unit[1:], *(unit[0] - unit[1:])]

    def flat(linear, paired):
        matrix = np.zeros((order, order))
        matrix[0, 1:], matrix[tuple(problem.pairs.T + 1)] = linear, paired
        return matrix.ravel()

    rows = [np.kron(u, v) for u in box for v in box]
    for i, (a, q) in enumerate(zip(problem.matrix.toarray(), problem.pair_matrix.toarray(), strict=True)):
        for sign, limit in (1, problem.row_lower[i]), (-1, problem.row_upper[i]):
            if np.isfinite(limit):
                rows.append(sign * (flat(a, q) - limit * np.kron(unit[0], unit[0])))
                rows += [] if q.any() else [np.kron(sign * np.append(-limit, a), v) for v in box]
    equalities = [np.kron(u, v) - np.kron(v, u) for u in unit for v in unit] + [
        np.kron(u, u - unit[0]) for u in unit
    ]
    cost = problem.sign * flat(problem.cost, problem.pair_cost)
    bounds = [(1, 1)] + [(0, 1)] * (order**2 - 1)
    solved = linprog(
        cost, -np.array(rows), np.zeros(len(rows)), equalities, np.zeros(len(equalities)), bounds
    )
    return problem.constant + problem.sign * solved.fun if solved.success else None


@pytest.mark.parametrize("seed", seeds(7, 14))
def test_levels_are_valid_and_nested_on_random_models(seed):
    problem = random_model(seed, columns=1 + seed % 7)
    best = optimum(problem)
    comparison = bnbsdp.compare_bounds(problem, optimum=best or 0, products=False)
    assert comparison["lift"].value == pytest.approx(spelled_out_lift(problem), abs=1e-4)
    values = {
        name: np.inf if b.value is None else problem.sign * b.value for name, b in comparison.bounds.items()
    }
    assert best is None or max(values.values()) <= problem.sign * best + 1e-9
    for weak, strong in (
        ("lp", "lift"),
        ("lift", "m+box"),
        ("shor", "m+box"),
        ("m+box", "m+full"),
        ("m+full", "m+cuts"),
    ):
        assert values[weak] <= values[strong] + 1e-3, (weak, strong)


def test_gap_closed_and_the_short_search():
    comparison = bnbsdp.compare_bounds(bnbsdp.read(LIFTED / "paley17.mps"), ["m+box"], solve=True)
    assert (comparison.best_known, comparison.proved, list(comparison.bounds)) == (3, True, ["m+box"])
    assert comparison["m+box"].gap_closed == pytest.approx((8.5 - 17**0.5) / 5.5)
    assert [(run.status, run.objective) for run in comparison.solve.values()] == [("optimal", 3)] * 2
    assert "79.6%" in repr(comparison) and "79.6%" in comparison._repr_html_()


def test_hidden_products_are_recovered_when_they_are_many():
    graph = models.random_graph(7, 1.0, seed=0)
    problem = models.maxcut(graph)
    recovered = bnbsdp.compare_bounds(problem, "lp,shor", optimum=12)
    assert (recovered["lp"].value, recovered["shor"].value) == pytest.approx((21, 49 / 4))
    assert "recovered model" in recovered.notes[0]
    as_written = bnbsdp.compare_bounds(problem, ["shor"], optimum=12, products=False)
    assert as_written["shor"].value == pytest.approx(21) and not as_written.notes


def test_presolve_strengthens_the_lp_too():
    problem = bnbsdp.read(LIFTED / "clique6.mps")
    assert bnbsdp.compare_bounds(problem, ["lp"], presolve=True, optimum=1)["lp"].value == pytest.approx(1)


def test_a_model_that_cannot_be_lifted_gets_the_lp_bound_and_a_note():
    rows, upper = [[2, 3, -3], [4, -1, 1]], [1, np.inf, np.inf]  # only the difference of two columns counts
    problem = assemble([3, 2, -2], rows, row_upper=[10.5, 9], upper=upper, sense="max")
    comparison = bnbsdp.compare_bounds(problem, ["lp", "m+box"], products=False)
    assert comparison["m+box"].value == comparison["lp"].value >= comparison.best_known
    assert (comparison["m+box"].status, comparison["m+box"].gap_closed) == ("stalled", None)
    assert "column x1 is not binary" in comparison.notes[0]


def test_unbounded_and_empty_models():
    unbounded = bnbsdp.compare_bounds(assemble([-1.0], upper=np.inf, integer=False))
    assert {(level.value, level.status) for level in unbounded.bounds.values()} == {(None, "unbounded")}
    empty = bnbsdp.compare_bounds(assemble([], constant=7.0))
    assert [level.value for level in empty.bounds.values()] == pytest.approx([7] * 6)


def test_bounds_are_valid_without_any_time():
    comparison = bnbsdp.compare_bounds(bnbsdp.read(LIFTED / "progressions60.mps"), time_limit=0, optimum=19)
    assert all(
        level.value >= 30.9 for name, level in comparison.bounds.items() if name in ("lp", "lift", "m+box")
    )
    assert comparison["m+cuts"].status == "time_limit" and comparison["m+cuts"].value >= 19


def test_a_false_optimum_is_pointed_out():
    comparison = bnbsdp.compare_bounds(bnbsdp.read(LIFTED / "hole7.mps"), ["lp"], optimum=4)
    assert "not the optimum" in comparison.notes[0]


@pytest.mark.parametrize(
    "keywords", [{"levels": ["sos"]}, {"levels": []}, {"engine": "x"}, {"optimum": np.nan}]
)
def test_bad_arguments(keywords):
    with pytest.raises(bnbsdp.InputError):
        bnbsdp.compare_bounds(assemble([1.0]), **keywords)
