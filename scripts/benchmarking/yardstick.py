"""A fixed LAPACK job, whose time carries a rival's recorded time from one machine to another."""

import statistics
import time
import timeit

import numpy as np
from threadpoolctl import threadpool_limits


def yardstick():
    """CPU seconds of 300 eigendecompositions of order 80 on one thread: the median of five runs."""
    halves = np.random.default_rng(0).standard_normal((80, 80))
    symmetric = halves + halves.T
    with threadpool_limits(1):
        runs = timeit.repeat(lambda: np.linalg.eigh(symmetric), timer=time.process_time, number=300, repeat=5)
    return statistics.median(runs)
