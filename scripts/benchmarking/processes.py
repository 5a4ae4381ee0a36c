"""Child processes under a hard timeout, with their peak memory."""

import multiprocessing
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace

import psutil

from scripts.benchmarking.records import Outcome

_POLL = 0.02  # seconds between readings of memory
_POLLS_PER_CENSUS = 25  # listing a process's descendants is slow enough to disturb it


class _Watch:
    """The largest resident memory of a process with its descendants, while the block runs."""

    def __init__(self, pid):
        self.megabytes = None
        self._pid, self._done = pid, threading.Event()
        self._thread = threading.Thread(target=self._poll, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._done.set()
        self._thread.join()

    def _poll(self):
        while not self._done.is_set():
            family = _family(self._pid)
            for _ in range(_POLLS_PER_CENSUS):
                with suppress(psutil.Error):
                    resident = sum(process.memory_info().rss for process in family)
                    self.megabytes = max(self.megabytes or 0, resident / 1e6) or None
                if self._done.wait(_POLL):
                    return


def _family(pid):
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    return []


def _kill_family(pid):
    for process in _family(pid):
        with suppress(psutil.Error):
            process.kill()


def run_command(arguments, folder, timeout):
    """The exit status (None after the timeout), standard output, seconds and peak megabytes."""
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        started = time.perf_counter()
        child = subprocess.Popen(arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output)
        timer = threading.Timer(timeout, _kill_family, [child.pid])  # wait(timeout) would round the time up
        try:
            timer.start()
            with _Watch(child.pid) as watch:
                child.wait()
                seconds = time.perf_counter() - started
        finally:
            timer.cancel()
            if child.poll() is None:
                _kill_family(child.pid)
        output.seek(0)
        return child.returncode if seconds < timeout else None, output.read(), seconds, watch.megabytes


class Worker:
    """A child process that has called `load(options)` and then solves one file after another.

    It is replaced after a timeout or a crash, so the start-up is paid once and not for each file.
    """

    def __init__(self, run, load, options):
        self._arguments = (run, load, options)
        self._process = self._pipe = None

    def solve(self, path, format, time_limit, timeout):
        started = time.perf_counter()
        try:
            if self._process is None:
                self._start()
                started = time.perf_counter()
            with _Watch(self._process.pid) as watch:
                self._pipe.send((path, format, time_limit))
                if self._pipe.poll(timeout):
                    return replace(self._pipe.recv(), megabytes=watch.megabytes)
            status = "killed"
        except (EOFError, OSError):
            status = "crashed"
        self.close()
        return Outcome(status, seconds=time.perf_counter() - started)

    def close(self):
        if self._process is not None:
            self._pipe.close()
            self._process.join(timeout=1)
            if self._process.is_alive():
                _kill_family(self._process.pid)
                self._process.join()
            self._process = None

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, *self._arguments))
        self._process.start()
        far_end.close()
        self._pipe.recv()


def _serve(pipe, run, load, options):
    load(options)
    pipe.send("loaded")
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            request = pipe.recv()
            started = time.perf_counter()
            outcome = run(*request, options)
            pipe.send(replace(outcome, seconds=time.perf_counter() - started))
