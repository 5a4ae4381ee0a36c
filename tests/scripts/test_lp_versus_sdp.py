from scripts import lp_versus_sdp, models
from scripts.lp_versus_sdp import Run


def test_only_a_finished_search_wins_in_nodes_and_time():
    line = lp_versus_sdp.table_line("a", Run("time_limit", 1.0, 10, 8.0), Run("optimal", 5.0, 2000, 0.5))
    assert line == "| a | **1.00%** | 5.00% | > 10 | 2,000 | > 8.00 | **0.50** |"


def test_the_table_and_the_plot(tmp_path, monkeypatch, capsys):
    family = {"tiny": lambda: models.maxcut(models.random_graph(14, 0.6, seed=1))}
    monkeypatch.setattr(lp_versus_sdp, "GENERATED", family)
    lp_versus_sdp.main([str(tmp_path / "plot.svg"), "--data=", "--time-limit=100"])
    name, lp_gap, sdp_gap, *_ = (
        capsys.readouterr().out.splitlines()[2].replace("*", "").strip("| ").split(" | ")
    )
    assert name == "tiny" and float(sdp_gap[:-1]) < float(lp_gap[:-1])
    assert ">tiny</text>" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
