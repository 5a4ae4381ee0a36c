"""Showing a run's events on standard error: a live display on a terminal, log lines anywhere else."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from bnbsdp.model.events import Event, Note, Progress, Stage
from bnbsdp.util.display import number, percent, printable

Listener = Callable[[Event], None]

# The pause between log lines grows with the run's age between these limits, so that a short run is
# seen to move and a day-long one leaves a log that can be read.
SHORTEST_PAUSE = 1.0
LONGEST_PAUSE = 60.0
PAUSE_PER_SECOND = 0.2
# A new best solution is logged sooner, after this share of the pause.
NEWS_SHARE = 0.1

_ROW = "{:1} {:>8} {:>16} {:>16} {:>9} {:>10} {:>9} {:>7}"
_HEADER = _ROW.format("", "seconds", "incumbent", "bound", "gap", "nodes", "open", "workers")


@contextmanager
def listening(quiet: bool = False) -> Iterator[Listener]:
    """Show the progress of a run on standard error, as the command does.

    ```python
    with listening() as show:
        result = bnbsdp.solve(problem, callback=show)
    ```

    A terminal gets a live display, which is wiped on leaving so that only the notes stay. Anything else gets
    plain lines.

    Args:
        quiet: Show only warnings.

    Yields:
        The function to pass as `callback`.
    """
    stream = sys.stderr
    if quiet or not _is_terminal(stream):
        yield Log(stream, quiet)
        return
    from bnbsdp.report.live import live_display

    with live_display(stream) as listener:
        yield listener


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


class Log:
    """Plain lines: every note, and progress now and then."""

    def __init__(
        self, stream: TextIO | None, quiet: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stream, self._quiet, self._clock = stream, quiet, clock
        self._start = self._last_line = clock()
        self._header_written = False

    def __call__(self, event: Event) -> None:
        if self._quiet and not (isinstance(event, Note) and event.warning):
            return
        match event:
            case Note():
                self._write(event.text if not event.warning else f"warning: {event.text}")
            case Progress() if not self._header_written:
                self._header_written = True
                self._write(_HEADER)
                self._write(_progress_row(event))
            case Progress() if self._take_turn(NEWS_SHARE if event.improved else 1.0):
                self._write(_progress_row(event))
            case Stage() if self._take_turn(1.0):
                self._write(_stage_line(event))

    def _take_turn(self, share: float) -> bool:
        """Whether this share of the pause has passed; if so, the next pause starts."""
        now = self._clock()
        pause = min(max(PAUSE_PER_SECOND * (now - self._start), SHORTEST_PAUSE), LONGEST_PAUSE)
        if now - self._last_line < share * pause:
            return False
        self._last_line = now
        return True

    def _write(self, line: str) -> None:
        if self._stream is not None:
            with suppress(OSError):  # a closed pipe or a full disk must not cost the result
                print(printable(line), file=self._stream, flush=True)


def _progress_row(event: Progress) -> str:
    values = number(event.objective), number(event.bound), percent(event.gap)
    mark = "*" if event.improved else ""
    return _ROW.format(mark, f"{event.seconds:.1f}", *values, event.nodes, event.open_nodes, event.workers)


def _stage_line(event: Stage) -> str:
    count = f"{event.done}/{event.total}" if event.total else str(event.done or "")
    heading = f"{event.label} {count}".strip()
    return f"{heading}: {event.detail}" if event.detail else heading
