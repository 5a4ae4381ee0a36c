import io
import subprocess
import sys

from rich.console import Console

from bnbsdp.model.events import Note, Progress, Stage
from bnbsdp.report.live import Dashboard
from bnbsdp.report.progress import Log, listening


def progress(seconds, improved=False):
    return Progress(seconds, 3089.0, 2892.5, 0.0636, 1234, 56, 2, improved)


def logged(events, quiet=False):
    """The log's lines for (time, event) pairs."""
    stream, now = io.StringIO(), [0.0]
    log = Log(stream, quiet, clock=lambda: now[0])
    for now[0], event in events:
        log(event)
    return stream.getvalue().splitlines()


def test_a_long_run_leaves_a_short_log():
    lines = logged((tick / 10, progress(tick / 10)) for tick in range(36_000))
    assert lines[0].split() == ["seconds", "incumbent", "bound", "gap", "nodes", "open", "workers"]
    assert lines[1].split() == ["0.0", "3089", "2892.5", "6.36%", "1234", "56", "2"]
    assert 60 < len(lines) < 100


def test_a_new_solution_is_logged_sooner():
    lines = logged([(0, progress(0)), (0.3, progress(0.3)), (0.4, progress(0.4, improved=True))])
    assert len(lines) == 3 and lines[2].split()[:2] == ["*", "0.4"]


def test_stages_are_throttled():
    lines = logged((step / 4, Stage("files", step, 8, "p0033")) for step in range(9))
    assert lines == ["files 4/8: p0033", "files 8/8: p0033"]


def test_quiet_keeps_warnings_only():
    events = [Note("found"), progress(5), Stage("theta"), Note("row \x1b[31m", warning=True)]
    assert logged(((5, event) for event in events), quiet=True) == ["warning: row \\x1b[31m"]


def test_a_pipe_gets_plain_lines_without_importing_rich():
    script = (
        "import sys\n"
        "from bnbsdp.model.events import Note\n"
        "from bnbsdp.report.progress import listening\n"
        "with listening() as listener: listener(Note('hello'))\n"
        "print('rich' in sys.modules, 'numpy' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("False False\n", "hello\n")


def test_the_dashboard_shows_the_figures_and_reads_no_markup():
    console = Console(file=io.StringIO(), width=100)
    dashboard = Dashboard(console)
    for event in Note("column [red]x[/blue] :smile:"), progress(1), Stage("[b]a\x07", 3, 7, "[/]"):
        dashboard.receive(event)
    console.print(dashboard)
    screen = console.file.getvalue()
    for text in "column [red]x[/blue] :smile:", "3089", "2892.5", "6.36%", "1,234", "[b]a\\x07", "3/7", "[/]":
        assert text in screen


def test_a_terminal_gets_the_live_display(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    with listening() as listener:
        listener(progress(1))
    assert "2892.5" in terminal.getvalue() and "\x1b[" in terminal.getvalue()
    assert sys.stderr is terminal
