from bnbsdp.comparison.results import SearchRun
from scripts import bounds_study


def test_a_tree_that_was_stopped_or_did_not_run_is_no_result():
    assert bounds_study.tree_cells(SearchRun("time_limit", 1, 0, 1200, 2.0)) == ["> 1,200", "> 2.00"]
    assert bounds_study.tree_cells(None) == ["-", "-"]


def test_the_tables_go_between_the_marks_of_a_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"before\n{bounds_study.BEGIN}\nold\n{bounds_study.END}\nafter\n")
    bounds_study.main([f"--page={page}", "--data=", "--only=max_cut_hard_budget", "--scale=0.05"])
    text = page.read_text()
    assert text.startswith("before") and text.endswith("after\n") and "\nold\n" not in text
    assert text.count("| max_cut_hard_budget") == 2
