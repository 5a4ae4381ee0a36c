import pytest

from bnbsdp.formats.writing import write
from scripts import scaling
from scripts.scaling import Costs, SimulatedCluster
from tests.search.models import market_split


def finishing_times(workers, costs, tasks):
    """When the manager has the result of each of these tasks, which last so many seconds."""
    now = [0.0]

    def work(seconds):
        now[0] += seconds

    cluster, times = SimulatedCluster(workers, costs, lambda: now[0]), []
    futures = [cluster.submit(work, seconds) for seconds in tasks]
    while len(times) < len(tasks):
        cluster.deliver()
        times += [cluster.monotonic()] * (sum(future.done() for future in futures) - len(times))
    return times


def test_a_task_goes_to_the_first_free_worker_and_pays_the_round_trip():
    assert finishing_times(2, Costs(0, 0, 0), [4, 1, 1]) == pytest.approx([1, 2, 4])
    assert finishing_times(2, Costs(0, 0, 1), [4, 1, 1]) == pytest.approx([2, 3, 5])


def test_a_slow_manager_is_the_limit():
    assert finishing_times(64, Costs(100, 0, 0), [1] * 5)[-1] == pytest.approx(1000)


def test_the_table_labels_the_simulation_which_proves_the_same_optimum(tmp_path, capsys):
    problem, optimum = market_split(16)
    write(problem, tmp_path / "model.mps")
    scaling.main([str(tmp_path / "model.mps"), "--bound", "lp", "--workers", "4"])
    output = capsys.readouterr().out
    assert [output.count(word) for word in (f"optimal {optimum}", "measured", "SIMULATION")] == [3, 2, 1]
