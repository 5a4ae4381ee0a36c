"""Nobody may take an unfinished or borrowed figure for a result."""

import itertools
import math

import numpy as np
import pytest

import bnbsdp
from bnbsdp.comparison.digits import shown_bound, shown_share
from bnbsdp.comparison.settings import Settings
from bnbsdp.model.assembly import assemble
from bnbsdp.model.chosen_rows import row_mask
from bnbsdp.report.html import write_report, write_study_report
from bnbsdp.report.tables import write_csv
from scripts import models
from tests.files import LIFTED, csv_rows


@pytest.mark.parametrize(
    ("value", "doubt", "sense", "text"),
    [
        (61860.41, 0.98, None, "61860"),
        (7540.245, 3.2, None, "7.54e+03"),
        (21.9999999, 1e-4, None, "22"),
        (-1e-9, 1e-5, None, "0"),
        (886.1299, None, "min", ">= 886.129"),
        (30.9712, 5.0, "max", "<= 31"),
        (-7819.61, 0.5, "min", ">= -7820"),
    ],
)
def test_only_known_digits_are_shown_and_a_bound_stays_true(value, doubt, sense, text):
    assert shown_bound(value, doubt, sense) == text


def test_shares_have_the_digits_that_are_known():
    shares = shown_share(0.8996, 1e-5, True), shown_share(0.8996, 4e-3, True), shown_share(0.8996, 0.1, False)
    assert shares == ("90.0%", "90%", ">= 89%")


def test_a_level_that_runs_out_of_memory_borrows_a_bound_and_every_output_says_so(monkeypatch, tmp_path):
    def no_memory(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("bnbsdp.relaxations.sdp.lifting.lifted_model.LiftedModel.at", no_memory)
    settings = Settings(levels=["lift", "m+box"])
    row = bnbsdp.compare_bounds(bnbsdp.read(LIFTED / "clique6.mps"), settings.levels, optimum=1)
    level = row.to_dict()["bounds"]["m+box"]
    assert (level["status"], level["from"], level["estimate"]) == ("memory_limit", "lift", None)
    assert level["value"] == row["lift"].value and any("memory" in note for note in row.notes)
    write_study_report([row], tmp_path / "page.html")
    for text in repr(row), row._repr_html_(), (tmp_path / "page.html").read_text(encoding="utf-8"):
        assert "(from lift)" in text and "unfinished" in text
    write_csv([row], tmp_path / "table.csv", settings)
    [cells] = csv_rows(tmp_path / "table.csv")
    assert (cells["m+box"], cells["m+box_gap_closed"], cells["m+box_status"]) == ("", "", "memory_limit")
    assert (cells["columns"], cells["rows"], cells["version"]) == ("6", "15", bnbsdp.__version__)
    assert (cells["option_engine"], cells["lift_recovered"]) == ("auto", "false")


def test_admm_brackets_the_true_value_and_reports_its_rounds():
    events = []
    problem = bnbsdp.read(LIFTED / "paley17.mps")
    level = bnbsdp.compare_bounds(problem, ["m+box"], engine="admm", optimum=3, callback=events.append)[
        "m+box"
    ]
    assert (level.status, level.engine, level.taken_from) == ("converged", "admm", None)
    assert math.sqrt(17) <= level.value <= math.sqrt(17) + 5e-3 * 5.5
    assert level.estimate == pytest.approx(math.sqrt(17), abs=5e-3 * 5.5) and level.violation < 2e-3
    assert any("estimate" in getattr(event, "detail", "") for event in events)


def test_the_new_levels_and_plain_searches():
    problem = bnbsdp.read(LIFTED / "clique6.mps")
    row = bnbsdp.compare_bounds(problem, ["lp+cuts"], first=[], optimum=1, solve=True, plain=True)
    assert row["lp+cuts"].value == pytest.approx(1) and row["m+chosen"].value == pytest.approx(3, abs=1e-4)
    assert row.solve["lp"].nodes > 1 and row.solve["sdp"].sdp_nodes > 0


def test_the_multipliers_prove_the_bound():
    weights = np.array([[3, 5, 4, 6, 2], [4, 1, 5, 2, 6]])
    problem = assemble([4, 5, 6, 7, 3], weights, row_upper=[9, 8], sense="max")
    relaxation = bnbsdp.relax(problem, second=[True, False])
    assert relaxation.multipliers and relaxation.bound < bnbsdp.relax(problem, first=[]).bound - 0.1
    for x in itertools.product((0, 1), repeat=5):
        factors = {"1": 1}
        for name, value in zip(problem.column_names, x, strict=True):
            factors |= {name: value, f"1 - {name}": 1 - value}
        for name, slack in zip(problem.row_names, problem.row_upper - weights @ x, strict=True):
            factors[f"upper - {name}"] = slack
        products = sum(y * factors[u] * factors[v] for (u, v), y in relaxation.multipliers.items())
        assert relaxation.bound - problem.objective(np.array(x, float)) - products >= -1e-6


def test_relax_lifts_the_recovered_model():
    problem = models.maxcut(models.random_graph(5, 1.0, seed=0))
    relaxation = bnbsdp.relax(problem, products=True)
    assert relaxation.matrix.shape == (6, 6) and len(relaxation.columns) == 5
    assert relaxation.bound == pytest.approx(6.25, abs=1e-4)


def test_rows_are_chosen_by_name_pattern_position_or_mask():
    names = ["flow[1,2]", "flow[2,1]", "cap"]
    problem = bnbsdp.Problem.from_arrays([1], constraints=(np.ones((3, 1)), 0, 1), row_names=names)
    for rows in (
        "flow[1,2], cap",
        [0, "c*"],
        [True, False, True],
        np.array([True, False, True]),
        "flow[1,*],cap",
    ):
        assert row_mask(problem, rows).tolist() == [True, False, True]
    for rows in "nothing*", [True], [3]:
        with pytest.raises(bnbsdp.InputError):
            row_mask(problem, rows)


def test_the_report_of_a_search_without_lps_shows_the_gap_of_the_lp(tmp_path):
    problem = bnbsdp.read(LIFTED / "clique6.mps")
    write_report(bnbsdp.solve(problem, plain=True, jobs=1), tmp_path / "run.html", problem=problem)
    assert "200.00%" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_levels_that_equal_the_lp_converge_and_borrow_nothing():
    problem = assemble([1, 1, 1], [[2, 2, 2]], row_upper=4, sense="max")
    row = bnbsdp.compare_bounds(problem, ["lp+cuts", "lift", "m+box"])
    assert {(level.status, level.taken_from) for level in row.bounds.values()} == {("converged", None)}
