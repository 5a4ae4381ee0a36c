import pytest

from bnbsdp.formats.writing import write
from scripts import scaling
from scripts.scaling import Costs, RecordedNode
from tests.search.models import market_split

FREE = Costs(task=0.0, byte=0.0)


def full_tree(depth, seconds):
    size = 2 ** (depth + 1) - 1
    return [
        RecordedNode(seconds, 0.0, 0, [c for c in (2 * k + 1, 2 * k + 2) if c < size]) for k in range(size)
    ]


def test_the_simulation_meets_the_closed_forms_at_both_ends():
    nodes = full_tree(depth=5, seconds=1.0)
    assert scaling.simulate(nodes, 1, FREE, latency=0)[0] == pytest.approx(63)
    assert scaling.simulate(nodes, 512, FREE, latency=0)[0] == pytest.approx(6) == scaling.longest_path(nodes)


def test_copies_of_a_tree_form_one_tree():
    tree = scaling.enlarged(full_tree(depth=2, seconds=1.0), copies=4)
    assert sorted(child for node in tree for child in node.children) == list(range(1, 31))
    assert scaling.longest_path(tree) == 5


def test_a_slow_manager_is_the_limit():
    seconds, busy = scaling.simulate(
        full_tree(depth=5, seconds=10.0), 512, Costs(task=100.0, byte=0.0), latency=0
    )
    assert busy == pytest.approx(6300) and seconds < 1.01 * busy


def test_the_recording_is_one_tree_and_the_table_labels_the_simulation(tmp_path, capsys):
    problem, optimum = market_split(16)
    result, recording = scaling.record(problem, bound="lp")
    children = sorted(child for node in recording.nodes for child in node.children)
    assert children == list(range(1, result.nodes))

    write(problem, tmp_path / "model.mps")
    scaling.main([str(tmp_path / "model.mps"), "--bound", "lp"])
    output = capsys.readouterr().out
    assert (output.count(f"optimal {optimum}"), output.count("measured"), output.count("SIMULATION")) == (
        2,
        2,
        3,
    )
