import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor

import psutil
import pytest

from bnbsdp.runtime.process_pool import ProcessPool
from tests.search.watching import PATIENCE_SECONDS, pool_workers, wait_until


def test_a_call_that_joblib_has_not_yet_seen_fails_at_shutdown(tmp_path):
    go, held, release = tmp_path / "go", [], threading.Event()

    def hold_joblibs_thread(_):
        held.append(threading.current_thread())
        release.wait(PATIENCE_SECONDS)

    with ProcessPool(1) as pool:
        pool.submit(wait_until, go.exists).add_done_callback(hold_joblibs_thread)
        go.touch()
        wait_until(lambda: held)
        unseen = pool.submit(abs, -1)
    release.set()
    assert isinstance(unseen.exception(PATIENCE_SECONDS), RuntimeError)
    held[0].join(PATIENCE_SECONDS)  # an error in it fails this test


def test_shutting_down_at_any_moment_answers_every_call_and_prints_nothing():
    # The large calls do not fit a pipe, so they are half sent.
    script = (
        "import time\n"
        "from bnbsdp.runtime.process_pool import ProcessPool\n"
        "for turn in range(24):\n"
        "    with ProcessPool(1 + turn % 2) as pool:\n"
        "        time.sleep(turn % 3 / 1000)\n"
        "        calls = [pool.submit(len, bytes(10 ** (turn % 7))) for _ in range(turn % 5)]\n"
        "    for call in calls:\n"
        "        call.exception()\n"
        "    pool.shutdown()\n"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE_SECONDS)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_a_worker_that_holds_a_large_model_is_kept():
    def hold():
        sys.ballast = getattr(sys, "ballast", None) or b"x" * 320_000_000
        time.sleep(0.6)  # joblib looks at the memory once a second
        return os.getpid()

    with ProcessPool(1) as pool:
        calls = [pool.submit(hold), pool.submit(hold), pool.submit(os.getpid)]
        assert len({call.result(PATIENCE_SECONDS) for call in calls}) == 1


@pytest.mark.skipif(os.name != "posix", reason="writes to a POSIX pipe")
def test_a_worker_that_dies_in_the_middle_of_a_message_does_not_hang_the_pool():
    def die_mid_message():
        import gc

        from joblib.externals.loky.backend.queues import SimpleQueue

        (results,) = (thing for thing in gc.get_objects() if isinstance(thing, SimpleQueue))
        os.write(results._writer.fileno(), (1000).to_bytes(4, "big"))
        os._exit(1)

    earlier = set(pool_workers(psutil.Process()))
    with ProcessPool(2) as pool:
        future = pool.submit(die_mid_message)
        wait_until(lambda: pool.broken or future.done())
    assert isinstance(future.exception(PATIENCE_SECONDS), BrokenExecutor)
    wait_until(lambda: set(pool_workers(psutil.Process())) <= earlier)
