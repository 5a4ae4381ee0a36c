"""The live display of a run on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Column, Table
from rich.text import Text

from bnbsdp.model.events import Event, Note, Progress, Stage
from bnbsdp.util.display import number, percent, printable

# Drawing takes about 2 ms from the search each time.
REFRESHES_PER_SECOND = 6
BAR_WIDTH = 24
# Room for the terminal's echo of Ctrl-C, which would otherwise wrap and leave a stale line behind.
ECHO_WIDTH = 5


@contextmanager
def live_display(stream: TextIO) -> Iterator[Callable[[Event], None]]:
    console = Console(file=stream, force_terminal=True, soft_wrap=True)
    dashboard = Dashboard(console)
    # Results that go to the same screen are printed above the display; those in a pipe stay there.
    shares_screen = sys.stdout is not None and sys.stdout.isatty()
    live = Live(
        dashboard,
        console=console,
        transient=True,
        refresh_per_second=REFRESHES_PER_SECOND,
        redirect_stdout=shares_screen,
    )
    live.start()
    console.show_cursor()  # a killed process could not bring it back
    try:
        yield dashboard.receive
    finally:
        with suppress(OSError):
            live.stop()


class Dashboard:
    """The latest events, which rich's own thread draws. Text is never read as markup."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._start = time.monotonic()
        self._spinner = Spinner("line" if console.options.ascii_only else "dots", style="cyan")
        self._progress: Progress | None = None
        self._stage: Stage | None = None

    def receive(self, event: Event) -> None:
        match event:
            case Note():
                label = ("warning: " if event.warning else "", "bold yellow")
                with suppress(OSError):  # the terminal may be gone
                    self._console.print(Text.assemble(label, printable(event.text)))
            case Progress():
                self._progress, self._stage = event, None
            case Stage():
                self._stage = event

    def __rich__(self) -> RenderableType:
        progress, stage = self._progress, self._stage
        activity = self._activity(stage or Stage("searching" if progress else "working"))
        return Group(_figures(progress), activity) if progress else activity

    def _activity(self, stage: Stage) -> Table:
        minutes, seconds = divmod(int(time.monotonic() - self._start), 60)
        cells: list[RenderableType] = [
            self._spinner,
            Text(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}", "dim"),
            Text(printable(stage.label), "bold"),
        ]
        if stage.total:
            cells += [ProgressBar(stage.total, stage.done, BAR_WIDTH), Text(f"{stage.done}/{stage.total}")]
        elif stage.done:
            cells.append(Text(str(stage.done)))
        columns = [Column(no_wrap=True) for _ in cells]
        line = Table.grid(*columns, Column(no_wrap=True, ratio=1), padding=(0, 1), expand=True)
        line.width = self._console.width - ECHO_WIDTH
        line.add_row(*cells, Text(printable(stage.detail), "dim"))
        return line


def _figures(progress: Progress) -> Table:
    figures = {
        "incumbent": Text(number(progress.objective), "bold green"),
        "bound": Text(number(progress.bound), "bold cyan"),
        "gap": Text(percent(progress.gap), "bold"),
        "nodes": Text(f"{progress.nodes:,}"),
        "open": Text(f"{progress.open_nodes:,}"),
        "workers": Text(str(progress.workers)),
    }
    columns = (Column(name, justify="right", no_wrap=True, min_width=8) for name in figures)
    table = Table(*columns, box=None, header_style="dim")
    table.add_row(*figures.values())
    return table
