"""Waiting for, and holding up, searches that run in real processes."""

import time

import psutil

from bnbsdp.model.events import Progress

PATIENCE_SECONDS = 120  # for a loaded machine that has to compile; no test measures time


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (answer := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return answer


def all_gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def pool_workers(parent):
    def is_worker(child):
        try:
            return "LokyProcess" in str(child.cmdline())
        except psutil.NoSuchProcess:  # also a zombie
            return False

    return list(filter(is_worker, parent.children()))


class OnceAllWork:
    """A callback that holds the manager back until `workers` have evaluated nodes, and then acts once."""

    def __init__(self, workers, action=lambda: None):
        self.workers, self.action, self.acted, self.pause = workers, action, False, 0.1

    def __call__(self, event):
        if not isinstance(event, Progress) or self.acted:
            return
        if event.workers >= self.workers:
            self.acted = True
            self.action()
        elif event.nodes:
            time.sleep(self.pause)
            self.pause = min(1.1 * self.pause, 2.0)
