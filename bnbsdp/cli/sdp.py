"""`bnbsdp sdp`: solve a semidefinite program in SDPA's sparse format."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bnbsdp.cli.options import OutputPath, json_option, quiet_option
from bnbsdp.cli.output import BAD_INPUT, INTERRUPTED, print_fields, print_json, saved
from bnbsdp.util.files import check_distinct

if TYPE_CHECKING:
    from bnbsdp.runtime.budget import Budget
    from bnbsdp.sdp import Solution
    from bnbsdp.sdp.solver import SdpRun

# SDPA calls the program over x the primal. To `bnbsdp.sdp` it is the dual.
_SDPA_WORDS = {"primal_infeasible": "dual_infeasible", "dual_infeasible": "primal_infeasible"}
_UNDECIDED = (
    "warning: the program is undecided: neither an optimum nor a proof of infeasibility was found, "
    "and the objectives shown are no bounds. The other --method may get further."
)


@click.command("sdp")
@click.argument("file")
@click.option(
    "--method",
    type=click.Choice(["primal-dual", "potential"]),
    default="primal-dual",
    help="Path following, or the projective potential-reduction method.",
)
@click.option(
    "--tolerance",
    type=float,
    default=1e-8,
    metavar="E",
    help="The largest relative error that counts as optimal.",
)
@click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--solution", "solution_path", type=OutputPath(), help="Write the solution in CSDP's layout.")
@json_option
@quiet_option
def command(
    file: str,
    time_limit: float | None,
    solution_path: Path | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Solve a semidefinite program in SDPA's sparse format.

    The primal is min c.x subject to sum x_i F_i - F_0 psd, as in SDPA and SDPLIB.
    """
    from bnbsdp import sdp
    from bnbsdp.formats.text import ReadingStopped
    from bnbsdp.model.options import checked_options
    from bnbsdp.report.progress import listening
    from bnbsdp.runtime.supervisor import Overdue, Supervisor

    checked_options(time_limit=time_limit)
    check_distinct([file], [solution_path])
    run = solution = None
    with listening(quiet) as listener, Supervisor(time_limit, listener) as supervisor:
        with suppress(Overdue, ReadingStopped):
            run = supervisor.run(_prepared, file, supervisor.budget, options)
            solution = supervisor.run(run.finish)
        supervisor.flush()
        interrupted = supervisor.budget.stop_requested()

    stop = sdp.Status.INTERRUPTED if interrupted else sdp.Status.TIME_LIMIT
    solution = solution or (run.best_so_far(stop) if run else None)
    report = _report(solution, stop.value, supervisor.seconds)
    if as_json:
        print_json(report)
    else:
        errors = report["dimacs_errors"] and " ".join(f"{error:.1e}" for error in report["dimacs_errors"])
        print_fields(report | {"seconds": round(report["seconds"], 2), "dimacs_errors": errors})
    if report["status"] in (sdp.Status.NUMERICAL_FAILURE, sdp.Status.ITERATION_LIMIT):
        click.echo(_UNDECIDED, err=True)
    if solution is not None and not saved(solution_path, partial(sdp.write_solution, solution)):
        raise SystemExit(BAD_INPUT)
    if interrupted:
        raise SystemExit(INTERRUPTED)


def _prepared(file: str, budget: "Budget", options: dict[str, Any]) -> "SdpRun":
    from bnbsdp.sdp import read_sdpa
    from bnbsdp.sdp.solver import SdpRun

    return SdpRun(read_sdpa(file, budget), budget=budget, **options)


def _report(solution: "Solution | None", stop: str, seconds: float) -> dict[str, Any]:
    """The result in SDPA's words. There is no solution if the run was stopped while reading."""
    return {
        "status": _SDPA_WORDS.get(solution.status, solution.status.value) if solution else stop,
        "objective": solution and solution.dual_objective,
        "dual_objective": solution and solution.objective,
        "iterations": solution.iterations if solution else 0,
        "seconds": seconds,
        "dimacs_errors": solution and solution.dimacs_errors,
    }
