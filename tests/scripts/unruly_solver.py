"""A solver that hangs or crashes, in a module of its own so that a child process imports little."""

import os
import time

from scripts.benchmarking.records import Outcome


def misbehave(path, format, time_limit, options):
    time.sleep(time_limit)
    return os._exit(1) if path == "crash" else Outcome("optimal", 1)
