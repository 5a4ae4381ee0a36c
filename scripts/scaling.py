"""Measure a solve on one and two workers, and simulate it on more.

    python scripts/scaling.py MODEL [--format maxcut] [--workers 8,64]

A simulation is a whole solve, with the solver's own manager and the tree that so many workers would grow.
Only the clock and the network are simulated: the tasks run here one after another, each on the state of its
own worker, and their results are held back until they would arrive. So it takes as long as one worker.
"""

import argparse
import heapq
import pickle
import time
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

import bnbsdp
from bnbsdp.runtime.process_pool import ProcessPool
from bnbsdp.search.parallel import remote, scheduler
from bnbsdp.util.display import text_table


@dataclass(frozen=True)
class Costs:
    """The manager's seconds for each message and each byte, and the network's for a round trip."""

    message: float = 0.0
    byte: float = 1 / 1.25e9  # at least what 10 Gbit/s take
    latency: float = 0.015  # as in Dask


class SimulatedCluster(Executor):
    """Workers that have started, but have yet to get the model. A task goes to the first one that is free."""

    def __init__(self, workers, costs, timer=time.perf_counter):
        self.costs, self._timer, self._offset = costs, timer, -timer()
        self._free = [(0.0, k, SimpleNamespace()) for k in range(workers)]
        self._arrivals, self._order = [], count()
        self.working = self.waiting = 0.0  # the workers' seconds together, and the manager's idle ones
        self.last_request = None

    def monotonic(self):
        """The manager's clock. It runs with the real one, except while a task is done for a worker."""
        return self._timer() + self._offset

    def submit(self, function, request):
        now, message = self.monotonic(), pickle.dumps(request)
        now += self._handling(message)
        free_at, worker, kept = heapq.heappop(self._free)
        started = self._timer()
        with patch.object(remote, "_kept", kept):
            answer = pickle.dumps(function(pickle.loads(message)))
        seconds, future = self._timer() - started, Future()
        end = max(free_at, now + self.costs.latency / 2) + seconds
        heapq.heappush(self._free, (end, worker, kept))
        heapq.heappush(self._arrivals, (end + self.costs.latency / 2, next(self._order), future, answer))
        self.working, self.last_request = self.working + seconds, request
        self._offset = now - self._timer()
        return future

    def deliver(self):
        """Wait for the next result, and take in all that have arrived by then."""
        now = self.monotonic()
        until = max(now, self._arrivals[0][0]) if self._arrivals else now
        self.waiting, now = self.waiting + until - now, until
        while self._arrivals and self._arrivals[0][0] <= until:
            *_, future, answer = heapq.heappop(self._arrivals)
            now += self._handling(answer)
            future.set_result(pickle.loads(answer))
        self._offset = now - self._timer()

    def _handling(self, message):
        return self.costs.message + len(message) * self.costs.byte


def simulate(problem, workers, costs, **options):
    """The result with its simulated seconds, and the cluster."""
    cluster, collect = SimulatedCluster(workers, costs), scheduler.Scheduler.collect

    def collect_later(self):
        cluster.deliver()
        return collect(self)

    with (
        patch.object(scheduler, "time", cluster),
        patch.object(scheduler.Scheduler, "collect", collect_later),
    ):
        result = bnbsdp.solve(problem, executor=cluster, jobs=workers, **options)
    return replace(result, seconds=cluster.monotonic()), cluster


def measure_costs(request, repeats=50):
    """The manager's processor time for round trips to a real worker, without and with a megabyte."""
    request = replace(request, setup=None, task=replace(request.task, nodes=()))
    load = [np.ones(12_500) for _ in range(10)]
    with ProcessPool(1) as pool:

        def one_way(payload):
            pool.submit(tuple, payload).result()
            started = time.process_time()
            for _ in range(repeats):
                pool.submit(tuple, payload).result()
            return (time.process_time() - started) / (2 * repeats)

        empty, loaded = one_way([request]), one_way([request, *load])
    return Costs(empty, max((loaded - empty) / 1e6, Costs.byte))


def table_row(workers, kind, run, alone):
    speed_up = alone.seconds / run.seconds
    figures = f"{run.seconds:.2f}", f"{speed_up:.2f}", f"{speed_up / workers:.0%}", run.nodes
    return workers, kind, f"{run.status} {run.objective}", *figures


def simulated_row(problem, workers, costs, alone, **options):
    run, cluster = simulate(problem, workers, costs, **options)
    shares = cluster.working / alone.seconds, cluster.working / workers / run.seconds
    shares += (1 - cluster.waiting / run.seconds,)
    return *table_row(workers, "SIMULATION", run, alone), *(f"{share:.0%}" for share in shares)


def parse(arguments):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model")
    parser.add_argument("--format")
    parser.add_argument("--bound")
    parser.add_argument("--workers", default="8,64", help="the numbers of workers to simulate")
    return parser.parse_args(arguments)


def main(arguments=None):
    args = parse(arguments)
    problem = bnbsdp.read(args.model, format=args.format)
    _, sample = simulate(problem, 1, Costs(), bound=args.bound, node_limit=3)  # also loads the kernels
    if sample.last_request is None:
        raise SystemExit("the model was solved without a tree")
    one, two = (bnbsdp.solve(problem, jobs=jobs, bound=args.bound) for jobs in (1, 2))
    costs = measure_costs(sample.last_request)

    heading = "workers", "kind", "result", "seconds", "speed-up", "efficiency", "nodes"
    rows = [(*heading, "work", "workers busy", "manager busy")]
    rows += [(*table_row(n, "measured", run, one), "", "", "") for n, run in ((1, one), (2, two))]
    rows += [simulated_row(problem, int(n), costs, one, bound=args.bound) for n in args.workers.split(",")]
    print(text_table(rows, "><<>>>>>>>"))
    print(
        "Speed-up, efficiency and work are against the time of one worker.\n"
        f"Measured: the manager takes {1e3 * costs.message:.2f} ms a message and {1e9 * costs.byte:.2f} ms "
        f"a MB.\nAssumed: workers already started, {1e3 * costs.latency:.0f} ms a round trip, 10 Gbit/s."
    )


if __name__ == "__main__":
    main()
