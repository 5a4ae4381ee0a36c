"""The flags that several commands share. Their parameters are named as the keywords of the library."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from bnbsdp.model.options import EngineChoice, checked_options
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import check_writable

Decorator = Callable[[Any], Any]

FORMATS = ("mps", "lp", "opb", "maxcut", "qubo", "coo", "qbsolv")


class OutputPath(click.ParamType):
    """A file to write, checked before any work starts."""

    name = "file"

    def __init__(self, is_resumed: bool = False) -> None:
        self.is_resumed = is_resumed  # the command reads the file first, and refuses any but its own

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if value == "-":
            raise InputError("standard output is for the result: name a file instead of -")
        if os.path.isfile(value) and not self.is_resumed:
            from bnbsdp.formats.outputs import check_output  # the readers take time to load

            check_output(value)
        else:
            check_writable(value)
        return Path(value)


class PlotPath(OutputPath):
    """A picture to write, in the format that its ending names."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if Path(value).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("a plot's name must end in .png, .svg or .pdf", str(value))
        return super().convert(value, param, ctx)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def number_option(flag: str, kind: type, metavar: str, help: str, default: float | None = None) -> Decorator:
    """A flag for the field of `Options` with the same name, and checked as that is."""
    name = flag.removeprefix("--").replace("-", "_")

    def checked(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
        try:
            checked_options(**{name: value})
        except InputError as error:
            raise InputError(error.cause.replace(name, flag, 1)) from None
        return value

    return click.option(flag, type=kind, metavar=metavar, help=help, default=default, callback=checked)


def _sense_option(flag: str, sense: str, help: str) -> Decorator:
    """One of the two flags that set the parameter `sense`."""

    def record(ctx: click.Context, param: click.Parameter, given: bool) -> None:
        earlier = ctx.params.get("sense")
        if given and earlier:
            raise InputError("give --maximize or --minimize, not both")
        ctx.params["sense"] = sense if given else earlier

    return click.option(flag, is_flag=True, expose_value=False, callback=record, help=help)


format_options = together(
    click.option(
        "--format", type=click.Choice(FORMATS), help="The file's format. Default: told from its content."
    ),
    click.option(
        "--vartype",
        type=click.Choice(("binary", "spin"), case_sensitive=False),
        help="The variables of a COO file that has no header.",
    ),
)
sense_options = together(
    _sense_option("--maximize", "max", "Maximise, whatever the file says."),
    _sense_option("--minimize", "min", "Minimise, whatever the file says."),
)
engine_option = click.option(
    "--engine", type=click.Choice(get_args(EngineChoice)), default="auto", help="What solves the SDPs."
)
chosen_rows_options = together(
    click.option("--first", metavar="ROWS", help="P1 of M+(P1, P2): row names or patterns. Default: all."),
    click.option("--second", metavar="ROWS", help="P2 of M+(P1, P2). Default: only the column bounds."),
)
jobs_option = number_option("--jobs", int, "N", "Processes to use. Default: every core.")
seed_option = number_option("--seed", int, "N", "Seed of the random choices.", default=0)
time_limit_option = number_option("--time-limit", float, "S", "Stop after this many seconds.")
limit_options = together(
    time_limit_option,
    number_option("--node-limit", int, "N", "Stop after this many nodes."),
    number_option("--gap", float, "G", "Stop at this relative gap (0.01 is 1%).", default=0.0),
    number_option("--abs-gap", float, "A", "Stop at this absolute gap.", default=0.0),
    number_option("--memory-limit", float, "MB", "Dive instead of growing past this."),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON document.")
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress or notes, only warnings.")
