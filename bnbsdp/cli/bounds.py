"""`bnbsdp bounds`: root bounds side by side, for one file or a study of many."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bnbsdp.cli.options import (
    OutputPath,
    PlotPath,
    chosen_rows_options,
    engine_option,
    format_options,
    jobs_option,
    json_option,
    quiet_option,
    sense_options,
)
from bnbsdp.cli.output import BAD_INPUT, INTERRUPTED, print_error, print_json, saved
from bnbsdp.comparison.results import LEVELS, Comparison
from bnbsdp.comparison.settings import DEFAULT_TIME_LIMIT, Settings
from bnbsdp.model.events import Caution, Note
from bnbsdp.model.options import checked_options
from bnbsdp.report.progress import listening
from bnbsdp.report.tables import legend, summary, write_csv
from bnbsdp.runtime.supervisor import Overdue, Supervisor
from bnbsdp.util.display import text_table
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import check_distinct, is_stream

if TYPE_CHECKING:
    from bnbsdp.comparison.study import Study

WriteCsv = Callable[[Sequence[Comparison], Path], None]


@click.command("bounds")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--levels",
    default=",".join(LEVELS),
    metavar="A,B,...",
    show_default=True,
    help="What to compute; also lp+cuts and m+chosen.",
)
@chosen_rows_options
@engine_option
@click.option(
    "--time-limit", default=DEFAULT_TIME_LIMIT, metavar="S", show_default=True, help="Seconds for each level."
)
@click.option("--presolve", is_flag=True, help="Bound the presolved model.")
@click.option(
    "--products/--no-products", default=None, help="Recover hidden products first. Default: if they are many."
)
@click.option("--optimum", type=float, metavar="V", help="The optimum. Default: from a short search.")
@click.option("--optima", metavar="FILE.csv", help="A table with the columns 'file' and 'optimum'.")
@click.option(
    "--solve", is_flag=True, help="Also search with LP and with SDP bounds, and show nodes and time."
)
@click.option("--plain", is_flag=True, help="Those searches are the paper's algorithm alone.")
@format_options
@sense_options
@jobs_option
@json_option
@click.option("--csv", type=OutputPath(), help="Write a line for each file as it finishes.")
@click.option("--plot", type=PlotPath(), help="Draw the gap that each level closes (PNG, SVG or PDF).")
@click.option("--report", type=OutputPath(), help="Write the study as one HTML page.")
@quiet_option
def command(
    files: tuple[str, ...],
    optimum: float | None,
    optima: str | None,
    format: str | None,
    vartype: str | None,
    sense: str | None,
    jobs: int | None,
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
    report: Path | None,
    quiet: bool,
    **keywords: Any,
) -> None:
    """Compare root bounds by the share of the LP's gap that each closes."""
    settings = Settings(**keywords)
    checked_options(jobs=jobs)
    check_distinct([*files, optima], [csv, plot, report])
    known = _known_optima(files, optimum, optima)

    from bnbsdp.comparison.study import Job, Study, short_names

    details = zip(files, short_names(files), known, strict=True)
    study = Study([Job(path, name, settings, value, format, sense, vartype) for path, name, value in details])
    write = partial(write_csv, settings=settings)
    rows, interrupted = _run(study, jobs, quiet, not as_json, csv, write)

    if len(files) == 1 and rows and rows[0].error:
        print_error(rows[0].error)
        raise SystemExit(BAD_INPUT)
    if as_json:
        print_json([row.to_dict() for row in rows])
    elif len(rows) > 1:
        heading = "The share of the LP's gap that each level closes"
        click.echo("\n".join([heading, text_table(*summary(rows)), *legend(rows)]))
    written = [saved(csv, partial(write, rows)), *_pictures(rows, plot, report)]
    if interrupted:
        raise SystemExit(INTERRUPTED)
    if not all(written) or any(row.error for row in rows):
        raise SystemExit(BAD_INPUT)


def _known_optima(files: Sequence[str], optimum: float | None, optima: str | None) -> list[float | None]:
    if optimum is not None and (optima is not None or len(files) > 1):
        raise InputError("--optimum is the value of one file; give those of several in --optima alone")
    if optima is None:
        return [optimum] * len(files)
    from bnbsdp.comparison.optima import Optima

    return list(map(Optima(optima).of, files))


def _run(
    study: "Study", jobs: int | None, quiet: bool, as_text: bool, csv: Path | None, write: WriteCsv
) -> tuple[list[Comparison], bool]:
    """Show each row as it finishes. Return the rows, and whether Ctrl-C ended the study."""
    several = len(study.jobs) > 1

    def show(row: Comparison) -> None:
        if row.error and not several:
            return
        for note in row.notes:
            listener(Note(f"{row.file}: {note}" if several else note, warning=isinstance(note, Caution)))
        if row.error:
            listener(Note(row.error, warning=True))
        if as_text:
            print(f"{row}\n" if several else row, flush=True)
        if csv and several and not is_stream(csv):
            with suppress(OSError):  # the last attempt, at the end, reports a failure
                write(study.in_order(), csv)

    with listening(quiet) as listener, Supervisor(None, listener) as supervisor:
        with suppress(Overdue):
            supervisor.run(study.run, jobs, show, supervisor.budget)
        rows, unfinished = study.in_order(), study.unfinished()
        for row in unfinished:
            show(row)
        return rows + unfinished, supervisor.budget.interrupted


def _pictures(rows: Sequence[Comparison], plot: Path | None, report: Path | None) -> list[bool]:
    if plot is None and report is None:
        return []
    from bnbsdp.report.html import write_study_report
    from bnbsdp.report.study_plots import write_gap_plot

    return [saved(plot, partial(write_gap_plot, rows)), saved(report, partial(write_study_report, rows))]
