from dataclasses import replace
from html.parser import HTMLParser

import pytest

from bnbsdp.model.events import Progress
from bnbsdp.model.result import Result, Statistics, Status
from bnbsdp.report.html import write_report, write_study_report

HOSTILE = '<script src="x">$\\frac$</script>'
NOTHING = Result(
    status=Status.TIME_LIMIT,
    objective=None,
    bound=None,
    x=None,
    solution=None,
    nodes=0,
    seconds=0.0,
    workers=0,
    relaxations={"lp": 0, "ipm": 0},
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.references = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.references += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_is_self_contained_and_names_stay_text(tmp_path):
    history = Progress(0.1, None, 2500.0, None, 0, 1, 0), Progress(2.0, 3089.0, 3089.0, 0.0, 7, 0, 1, True)
    statistics = Statistics(history, {"lp": 2520.5, "sdp": 2892.25}, (1, 2, 4), {HOSTILE: 1.0}, {HOSTILE: 7})
    result = replace(
        NOTHING,
        status=Status.OPTIMAL,
        objective=3089.0,
        bound=3089.0,
        solution={HOSTILE: 1.0, ("x", 2): 0.25},
        seconds=2.0,
        relaxations={"lp": 7, "ipm": 5},
        notes=(HOSTILE,),
        statistics=statistics,
    )
    write_report(result, tmp_path / "run.html", HOSTILE)
    page = Page(tmp_path / "run.html")
    assert page.tags.count("svg") == 5 and "script" not in page.tags
    assert all(reference.startswith("#") for reference in page.references)
    assert page.texts.count(HOSTILE) == 5  # title, heading, worker, column and note
    assert {"optimal", "3089", "18.40%", "(2892.25)", "50%, 7 nodes", "('x', 2)", "0.25"} <= set(page.texts)


@pytest.mark.parametrize(
    ("status", "text"), [(Status.TIME_LIMIT, "None is known."), (Status.INFEASIBLE, "There is none.")]
)
def test_a_run_without_a_solution(tmp_path, status, text):
    write_report(replace(NOTHING, status=status), tmp_path / "run.html")
    assert text in Page(tmp_path / "run.html").texts


def test_a_huge_solution_is_cut_with_a_remark(tmp_path):
    write_report(replace(NOTHING, solution=dict.fromkeys(range(20_001), 1.0)), tmp_path / "run.html")
    page = Page(tmp_path / "run.html")
    assert page.tags.count("li") == 20_000 and any("20,001" in text for text in page.texts)


def test_a_study_that_was_stopped_at_once(tmp_path):
    write_study_report([], tmp_path / "study.html")
    assert "No bound was computed." in Page(tmp_path / "study.html").texts


def test_control_characters_in_a_page_are_spelled_out(tmp_path):
    write_report(replace(NOTHING, solution={"a\u202eb": 1.0}), tmp_path / "run.html")
    assert "a\\u202eb" in Page(tmp_path / "run.html").texts
