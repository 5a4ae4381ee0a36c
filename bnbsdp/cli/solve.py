"""`bnbsdp solve`."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from bnbsdp.cli import options as shared
from bnbsdp.cli.options import OutputPath
from bnbsdp.cli.output import BAD_INPUT, INTERRUPTED, print_json, saved
from bnbsdp.cli.reading import read_unless_stopped
from bnbsdp.model.events import Note
from bnbsdp.model.options import BoundChoice, LiftChoice, checked_options
from bnbsdp.runtime.process_pool import ONE_BLAS_THREAD
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.util.files import check_distinct

if TYPE_CHECKING:
    from bnbsdp.model.problem import Problem, Sense
    from bnbsdp.model.result import Result


@click.command("solve")
@click.argument("file")
@shared.format_options
@shared.sense_options
@click.option(
    "--bound", type=click.Choice(get_args(BoundChoice)), help="What bounds the nodes. Default: auto."
)
@shared.engine_option
@click.option(
    "--lift", type=click.Choice(get_args(LiftChoice)), help="M+(P, box) or M+(P, P). Default: chosen."
)
@shared.chosen_rows_options
@click.option("--plain", is_flag=True, help="The paper's algorithm alone: no presolve, cuts or heuristics.")
@shared.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Evaluate the nodes on this Dask cluster.")
@shared.limit_options
@shared.number_option("--target", float, "V", "Stop at a solution as good as V.")
@shared.number_option("--solutions", int, "K", "Find the K best solutions.")
@shared.seed_option
@click.option("--presolve/--no-presolve", default=None, help="Reduce the model first, or do not.")
@click.option("--heuristics/--no-heuristics", default=None, help="Look for solutions early, or do not.")
@shared.number_option("--enumeration-size", int, "N", "Enumerate nodes of up to N free columns; 0 is off.")
@click.option("--start", metavar="FILE", help="Begin with the solution in this .sol file.")
@click.option("--solution", type=OutputPath(), help="Write the best solution as a .sol file.")
@click.option(
    "--checkpoint",
    type=OutputPath(is_resumed=True),
    help="Save the search here, and resume it if the file exists.",
)
@click.option("--certificate", type=OutputPath(), help="Write a proof for `bnbsdp verify`.")
@click.option("--report", type=OutputPath(), help="Write an HTML page on the run.")
@shared.json_option
@shared.quiet_option
def command(
    file: str,
    format: str | None,
    vartype: str | None,
    sense: "Sense | None",
    first: str | None,
    second: str | None,
    scheduler: str | None,
    start: str | None,
    solution: Path | None,
    checkpoint: Path | None,
    certificate: Path | None,
    report: Path | None,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Solve a model to proven optimality. FILE may be compressed; - is standard input."""
    from bnbsdp.report.progress import listening

    options = checked_options(**settings)
    # A solution may replace the start that it improves on.
    check_distinct([file], [solution, checkpoint, certificate, report])
    check_distinct([start], [checkpoint, certificate, report])
    if "numpy" not in sys.modules:
        os.environ.update(ONE_BLAS_THREAD)  # threads that would never be used take time to start

    with Supervisor(options.time_limit) as supervisor:
        from bnbsdp.api import solve_under
        from bnbsdp.formats.reading import read
        from bnbsdp.model.chosen_rows import with_chosen_rows
        from bnbsdp.model.result import Result
        from bnbsdp.search.monitor import stop_status

        with listening(quiet) as supervisor.listener:
            reader = partial(read, file, format, sense, vartype=vartype)
            if (problem := read_unless_stopped(supervisor, reader)) is None:
                lost = "" if certificate is None else ", so there is no certificate"
                supervisor.deliver(Note(f"stopped while the model was being read{lost}", warning=True))
                result = Result(status=stop_status(supervisor), seconds=supervisor.seconds)
            else:
                options = with_chosen_rows(options, problem, first, second)
                result = solve_under(
                    supervisor, problem, options, start, checkpoint, certificate, scheduler, solution=solution
                )
        try:
            # On a terminal, what comes first may scroll out of sight.
            text = partial(result.text, summary_last=sys.stdout is not None and sys.stdout.isatty())
            print_json(result.to_dict()) if as_json else click.echo(text())
        finally:  # a closed pipe must not cost the files
            written = _write_files(problem, result, solution, report, title=Path(file).name)
    if result.status == "interrupted":
        raise SystemExit(INTERRUPTED)
    if not written or result.unwritten:
        raise SystemExit(BAD_INPUT)


def _write_files(
    problem: "Problem | None", result: "Result", solution: Path | None, report: Path | None, title: str
) -> bool:
    from bnbsdp.formats.solution import write_solution

    written = True
    if solution is not None and problem is not None and result.x is not None:
        x = (result.x + 1) / 2 if problem.spins else result.x
        written &= saved(solution, lambda path: write_solution(path, problem, x))
    elif solution is not None:
        click.echo("warning: no solution is known, so none is written", err=True)
    if report is not None:
        from bnbsdp.report.html import write_report

        written &= saved(report, lambda path: write_report(result, path, title, problem))
    return written
