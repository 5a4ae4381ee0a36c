import pytest

import bnbsdp
from bnbsdp.runtime import container
from bnbsdp.search.memory import affordable_processes
from tests.search.models import market_split

PROBLEM, OPTIMUM = market_split(18)
SERIAL = {"jobs": 1, "bound": "lp"}
GB = 2**30


def stopped(**keywords):
    with pytest.warns(RuntimeWarning, match="memory"):
        result = bnbsdp.solve(PROBLEM, start={f"x{j}": 1 for j in range(0, 18, 2)}, **SERIAL, **keywords)
    assert result.status == "memory_limit" and PROBLEM.is_feasible(result.x)
    assert (result.bound or 0) <= OPTIMUM <= result.objective
    return result


def exhausted(*arguments):
    raise MemoryError


@pytest.mark.parametrize(
    "place",
    [
        "bnbsdp.api.presolve",
        "highspy.Highs.run",
        "bnbsdp.search.nodes.solver.NodeSolver.evaluate",
        "bnbsdp.search.tree.Task",  # the nodes have left the queue, and are lost
    ],
)
def test_a_lack_of_memory_leaves_the_incumbent_and_a_search_that_resumes(place, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(place, exhausted)
        stopped(checkpoint=tmp_path / "run")
    resumed = bnbsdp.solve(PROBLEM, checkpoint=tmp_path / "run", **SERIAL)
    assert (resumed.status, resumed.objective) == ("optimal", OPTIMUM)


@pytest.mark.parametrize(
    "membership, folder, limit, none, used",
    [
        ("0::/jobs/7", "jobs", "memory.max", "max", "anon"),
        ("4:memory:/jobs/7", "memory/jobs", "memory.limit_in_bytes", 2**63 - 4096, "total_rss"),
    ],
)
def test_a_run_keeps_within_its_container(tmp_path, monkeypatch, membership, folder, limit, none, used):
    group = tmp_path / folder
    (group / "7").mkdir(parents=True)
    (group / "7" / limit).write_text(f"{none}\n")
    (group / limit).write_text(f"{GB}\n")
    groups = tuple(container.limited_groups(f"3:cpu:/\n{membership}\n", tmp_path))
    monkeypatch.setattr(container, "memory_groups", lambda: groups)

    (group / "memory.stat").write_text(f"{used} {GB // 4}\nfile {GB}\n")
    assert affordable_processes(None) == affordable_processes(8000) == 3
    assert container.available_memory() < 0.75 * GB
    assert bnbsdp.solve(PROBLEM, node_limit=3, **SERIAL).status == "node_limit"
    (group / "memory.stat").write_text(f"{used} {GB - 1000}\n")
    stopped()
