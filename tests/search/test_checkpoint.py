import errno
import os
import shutil
from dataclasses import replace

import pytest

import bnbsdp
from bnbsdp import InputError
from bnbsdp.search.checkpoint import VERSION
from tests.files import CHECKPOINTS
from tests.search.models import market_split

PROBLEM, OPTIMUM = market_split(18)
SERIAL = {"jobs": 1, "bound": "lp"}


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "search.checkpoint"
    bnbsdp.solve(PROBLEM, node_limit=10, checkpoint=path, **SERIAL)
    return path


def test_a_search_in_instalments_counts_all_its_nodes_and_never_loses_ground(saved):
    results = [bnbsdp.solve(PROBLEM, node_limit=40, checkpoint=saved, **SERIAL)]
    while results[-1].status == "node_limit":
        assert results[-1].nodes == 10 + 40 * len(results)
        results.append(bnbsdp.solve(PROBLEM, node_limit=40, checkpoint=saved, **SERIAL))
    bounds = [result.bound for result in results]
    assert len(results) > 1 and bounds == sorted(bounds)
    assert results[-1].objective == OPTIMUM

    again = bnbsdp.solve(PROBLEM, checkpoint=saved)
    assert (again.status, again.solution, again.nodes) == ("optimal", results[-1].solution, results[-1].nodes)


def test_a_stop_before_the_tree_saves_the_solution(tmp_path):
    start = {f"x{j}": 1 for j in range(0, 18, 2)}
    first = bnbsdp.solve(PROBLEM, start=start, time_limit=0, checkpoint=tmp_path / "early")
    assert bnbsdp.solve(PROBLEM, time_limit=0, checkpoint=tmp_path / "early").objective == first.objective
    assert bnbsdp.solve(PROBLEM, checkpoint=tmp_path / "early", **SERIAL).objective == OPTIMUM


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_the_sample_of_every_version_resumes(tmp_path, version):
    path = shutil.copy(CHECKPOINTS / f"version{version}.checkpoint", tmp_path)
    problem = bnbsdp.read(CHECKPOINTS / "market_split.mps")
    assert bnbsdp.solve(problem, checkpoint=path, node_limit=0).nodes == 20
    assert bnbsdp.solve(problem, checkpoint=path, **SERIAL).objective == OPTIMUM


@pytest.mark.parametrize(
    "change", [{"sense": "max"}, {"cost": PROBLEM.cost + 1}, {"row_upper": PROBLEM.row_upper + 1}]
)
def test_another_models_checkpoint_is_refused_and_untouched(saved, change):
    before = saved.read_bytes()
    with pytest.raises(InputError, match="another model"):
        bnbsdp.solve(replace(PROBLEM, **change), checkpoint=saved)
    assert saved.read_bytes() == before


def test_a_damaged_checkpoint_is_refused_and_untouched(saved):
    whole = saved.read_bytes()
    flipped = [
        whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :] for k in (3, 30, len(whole) // 2, len(whole) - 1)
    ]
    for content in (
        b"",
        whole[:19],
        whole[:-1],
        b"\x80\x04N.",
        whole.replace(b"point %d" % VERSION, b"point 9", 1),
        *flipped,
    ):
        saved.write_bytes(content)
        with pytest.raises(InputError, match=r"damaged|later bnbsdp"):
            bnbsdp.solve(PROBLEM, checkpoint=saved)
        assert saved.read_bytes() == content


def test_a_full_disk_loses_neither_the_result_nor_the_earlier_checkpoint(saved, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="cannot save the checkpoint"):
        result = bnbsdp.solve(PROBLEM, checkpoint=saved, **SERIAL)
    assert (result.objective, result.unwritten) == (OPTIMUM, (str(saved),))
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_checkpoint_that_is_in_use_is_refused(saved):
    refusals = []

    def second_run(event):
        if getattr(event, "open_nodes", 0) and len(refusals) < 2:
            with pytest.raises(InputError, match="another run") as refusal:
                bnbsdp.solve(PROBLEM, checkpoint=saved, **SERIAL)
            refusals.append(refusal)

    assert bnbsdp.solve(PROBLEM, checkpoint=saved, callback=second_run, **SERIAL).objective == OPTIMUM
    assert refusals and list(saved.parent.iterdir()) == [saved]


def test_an_error_in_the_callback_still_saves_the_search(saved):
    def failing(event):
        if getattr(event, "nodes", 0) > 10:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        bnbsdp.solve(PROBLEM, checkpoint=saved, callback=failing, **SERIAL)
    assert bnbsdp.solve(PROBLEM, checkpoint=saved, node_limit=0).nodes > 10
    assert bnbsdp.solve(PROBLEM, checkpoint=saved, **SERIAL).objective == OPTIMUM


def test_asking_a_resumed_search_for_the_other_bound_gets_a_warning(tmp_path):
    bnbsdp.solve(PROBLEM, checkpoint=tmp_path / "run", bound="lp", node_limit=3)
    with pytest.warns(RuntimeWarning, match="a resumed search keeps its own"):
        bnbsdp.solve(PROBLEM, checkpoint=tmp_path / "run", bound="sdp", node_limit=3)
