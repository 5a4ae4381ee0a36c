import signal
import threading

import numpy as np
import pytest

from bnbsdp.model.events import Note
from bnbsdp.runtime.supervisor import Overdue, Supervisor
from tests.search.watching import PATIENCE_SECONDS


@pytest.fixture
def patient(monkeypatch):
    """On a loaded machine, a step that heeds the stop could still be given up on."""
    monkeypatch.setattr("bnbsdp.runtime.supervisor.GRACE_SECONDS", PATIENCE_SECONDS)


def until_stopped(budget):
    budget.note("working")
    while not budget.interrupted:
        threading.Event().wait(0.001)
    return "partial"


def test_a_step_that_heeds_the_time_limit_returns_what_it_has(patient):
    with Supervisor(0.01) as supervisor:
        assert supervisor.run(until_stopped, supervisor.budget) == "partial"
    assert supervisor.timed_out


def test_a_step_that_does_not_is_given_up_on():
    release = threading.Event()
    with Supervisor(0) as supervisor, pytest.raises(Overdue):
        supervisor.run(release.wait)
    release.set()


def test_the_listener_runs_on_the_callers_thread_and_can_stop_the_run(patient):
    heard = []

    def listener(event):
        heard.append((event, threading.current_thread()))
        return np.True_

    with Supervisor(None, listener) as supervisor:
        supervisor.run(until_stopped, supervisor.budget)
    assert heard == [(Note("working"), threading.current_thread())]
    assert not supervisor.timed_out


def test_a_count_returned_by_the_listener_is_no_request_to_stop():
    with Supervisor(None, lambda event: 1) as supervisor:
        supervisor.deliver(Note("written"))
        assert not supervisor.budget.interrupted


def test_ctrl_c_stops_the_run_and_the_handler_is_put_back(patient):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with Supervisor(None, lambda event: signal.raise_signal(signal.SIGINT)) as supervisor:
        assert supervisor.run(until_stopped, supervisor.budget) == "partial"
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
