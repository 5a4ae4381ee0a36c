"""`bnbsdp explain`."""

from functools import partial

import click

from bnbsdp.cli import options as shared
from bnbsdp.cli.output import INTERRUPTED, print_json
from bnbsdp.cli.reading import read_unless_stopped
from bnbsdp.model.events import Caution, Note
from bnbsdp.model.options import checked_options
from bnbsdp.runtime.supervisor import Supervisor


@click.command("explain")
@click.argument("file")
@shared.format_options
@shared.time_limit_option
@shared.json_option
@shared.quiet_option
def command(
    file: str, format: str | None, vartype: str | None, time_limit: float | None, as_json: bool, quiet: bool
) -> None:
    """Find rows and bounds that make a model infeasible."""
    from bnbsdp.report.progress import listening

    with Supervisor(checked_options(time_limit=time_limit).time_limit) as supervisor:
        from bnbsdp.explanation.deletion import explain_under
        from bnbsdp.explanation.result import Explanation
        from bnbsdp.formats.reading import read
        from bnbsdp.search.monitor import stop_status

        with listening(quiet) as supervisor.listener:
            problem = read_unless_stopped(supervisor, partial(read, file, format, None, vartype=vartype))
            if problem is None:
                supervisor.deliver(Note("stopped while the model was being read", warning=True))
                explanation = Explanation(status=str(stop_status(supervisor)), seconds=supervisor.seconds)
            else:
                for text in problem.notes:
                    supervisor.deliver(Note(str(text), warning=isinstance(text, Caution)))
                explanation = explain_under(supervisor, problem)
        print_json(explanation.to_dict()) if as_json else click.echo(explanation)
        if supervisor.budget.interrupted and stop_status(supervisor) == "interrupted":
            raise SystemExit(INTERRUPTED)
