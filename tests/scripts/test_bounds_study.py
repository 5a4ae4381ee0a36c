from bnbsdp.comparison.results import Comparison, SearchRun
from scripts import bounds_study


def test_a_tree_that_was_stopped_or_did_not_run_is_no_result():
    assert bounds_study.tree_cells(SearchRun("time_limit", 1, 0, 1200, 2.0)) == ["> 1,200", "> 2.00"]
    assert bounds_study.tree_cells(None) == ["-", "-"]


def test_a_search_that_is_stopped_in_its_first_sdp_is_shown_as_stopped():
    stopped, by_lp = SearchRun("time_limit", None, 0, 0, 2.0), SearchRun("time_limit", 1, 0, 9, 2.0)
    for run, cells in (stopped, ["> 0", "> 2.00"]), (by_lp, ["-", "-"]):
        row = Comparison("model", solve={"sdp": run})
        assert bounds_study.tree_cells(row.search("sdp")) == cells
        assert ("no SDP ran" in repr(row)) == (run is by_lp)


def test_the_tables_go_between_the_marks_of_a_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"before\n{bounds_study.BEGIN}\nold\n{bounds_study.END}\nafter\n")
    bounds_study.main([f"--page={page}", "--data=", "--only=max_cut_hard_budget", "--scale=0.05"])
    text = page.read_text()
    assert text.startswith("before") and text.endswith("after\n") and "\nold\n" not in text
    assert text.count("| max_cut_hard_budget") == 2
