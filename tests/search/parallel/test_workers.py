import json
import os
import pickle
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import joblib
import psutil
import pytest

import bnbsdp
from bnbsdp.proof import verify
from tests.files import ROOT
from tests.search.models import market_split
from tests.search.watching import OnceAllWork, pool_workers, wait_until
from tests.sweeps import slow

PROBLEM, OPTIMUM = market_split(28)
SMALL, SMALL_OPTIMUM = market_split(20)


def test_killing_a_pool_worker_changes_no_answer_and_the_users_joblib_still_works():
    earlier = set(pool_workers(psutil.Process()))

    def kill():
        (worker,) = set(pool_workers(psutil.Process())) - earlier
        worker.kill()

    with ThreadPoolExecutor(1) as caller:  # not the main thread, as in a server
        result = caller.submit(
            bnbsdp.solve, PROBLEM, bound="lp", jobs=2, callback=OnceAllWork(2, kill)
        ).result()
    assert (result.status, result.objective) == ("optimal", OPTIMUM)
    assert result.workers >= 2 and any("queued again" in note for note in result.notes)
    assert set(pool_workers(psutil.Process())) <= earlier
    assert joblib.Parallel(2)(joblib.delayed(abs)(k) for k in (-1, -2)) == [1, 2]
    joblib.externals.loky.get_reusable_executor().shutdown()


def test_a_script_without_a_main_guard_runs_once_on_two_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import bnbsdp\n"
        "from tests.search.models import market_split\n"
        "from tests.search.watching import OnceAllWork\n"
        "result = bnbsdp.solve(market_split(28)[0], bound='lp', jobs=2, callback=OnceAllWork(2))\n"
        "print(result.objective, result.workers)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, check=True
    )
    assert (run.stdout, run.stderr) == (f"{OPTIMUM} 2\n", "")


class Unreliable(Executor):
    """Loses every `period`-th answer after the work is done. Requests and answers travel as pickles."""

    def __init__(self, period):
        self.period, self.requests = period, []

    def submit(self, function, request):
        self.requests.append(request)
        future, answer = Future(), function(pickle.loads(pickle.dumps(request)))
        if len(self.requests) % self.period:
            future.set_result(pickle.loads(pickle.dumps(answer)))
        else:
            future.set_exception(ConnectionError("lost"))
        return future


def test_lost_answers_change_nothing_and_the_models_are_sent_once_a_worker():
    executor = Unreliable(period=2)
    result = bnbsdp.solve(SMALL, bound="lp", executor=executor, jobs=1)
    assert (result.status, result.objective) == ("optimal", SMALL_OPTIMUM)
    assert len(executor.requests) > 2
    assert sum(request.setup is not None for request in executor.requests) == 1


def test_an_executor_that_always_fails_leaves_the_search_to_this_process():
    with pytest.warns(RuntimeWarning, match="keep failing.*lost"):
        result = bnbsdp.solve(SMALL, bound="lp", executor=Unreliable(period=1), jobs=1, heuristics=False)
    assert result.objective == SMALL_OPTIMUM


def test_the_users_threads_keep_a_node_limit_and_stay_usable():
    with ThreadPoolExecutor(3) as executor:
        stopped = bnbsdp.solve(SMALL, bound="lp", executor=executor, node_limit=50)
        result = bnbsdp.solve(SMALL, bound="lp", executor=executor)
    assert (stopped.status, stopped.nodes) == ("node_limit", 50) and stopped.bound <= SMALL_OPTIMUM
    assert result.objective == SMALL_OPTIMUM


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback: the scheduler's address, and the workers."""
    distributed = pytest.importorskip("distributed")
    contact, processes = tmp_path / "scheduler.json", []

    def start(role, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            *loopback,
            "--scheduler-file",
            contact,
        ]
        processes.append(subprocess.Popen([*command, *arguments], cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == 2)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_scheduler_serves_the_search(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, local_directory=tmp_path, **loopback
    ) as local:
        result = bnbsdp.solve(SMALL, bound="lp", scheduler=local.scheduler_address)
        assert local.scheduler.n_tasks > 0
    assert (result.status, result.objective) == ("optimal", SMALL_OPTIMUM)


@slow
def test_killing_dask_workers_changes_no_answer(cluster):
    address, workers = cluster
    killer = OnceAllWork(2, workers[0].kill)
    result = bnbsdp.solve(PROBLEM, bound="lp", scheduler=address, callback=killer)
    assert (result.status, result.objective, result.workers, killer.acted) == ("optimal", OPTIMUM, 2, True)

    def kill_the_last(event):
        if getattr(event, "nodes", 0):
            workers[1].kill()

    result = bnbsdp.solve(SMALL, bound="lp", scheduler=address, callback=kill_the_last)
    assert result.objective == SMALL_OPTIMUM
    assert any("no workers" in note for note in result.notes)


def test_a_certificate_collects_the_reasons_of_all_workers(tmp_path):
    for limit in (30, None):
        options = {"bound": "lp", "node_limit": limit, "certificate": tmp_path / "proof"}
        result = bnbsdp.solve(SMALL, executor=Unreliable(period=3), jobs=2, **options)
        verdict = verify(SMALL, tmp_path / "proof")
        assert verdict.valid and result.bound - 1 <= verdict.bound <= SMALL_OPTIMUM
    assert verdict.status == "optimal"
    with pytest.raises(bnbsdp.InputError, match="checkpoint"):
        bnbsdp.solve(SMALL, certificate=tmp_path / "proof", checkpoint=tmp_path / "search")
