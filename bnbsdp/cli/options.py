"""The flags that several commands share. Their parameters are named as the keywords of the library."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from bnbsdp.model.errors import InputError
from bnbsdp.model.files import check_writable
from bnbsdp.model.options import EngineChoice

Decorator = Callable[[Any], Any]

FORMATS = ("mps", "lp", "maxcut", "qubo", "coo", "qbsolv")


class OutputPath(click.ParamType):
    """A file to write, checked before any work starts."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        check_writable(value)
        return Path(value)


class PlotPath(OutputPath):
    """A picture to write, in the format that its ending names."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if Path(value).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("a plot's name must end in .png, .svg or .pdf", str(value))
        return super().convert(value, param, ctx)


def check_distinct(inputs: list[Any], outputs: list[Any]) -> None:
    """Refuse an output path that would overwrite an input or another output. None stands for no file."""
    taken = {Path(path).resolve() for path in inputs if path is not None}
    for path in filter(None, outputs):
        if Path(path).resolve() in taken:
            raise InputError(
                "this file is named twice, and writing it would lose its other content", str(path)
            )
        taken.add(Path(path).resolve())


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


format_option = click.option(
    "--format", type=click.Choice(FORMATS), help="The file's format. Default: told from its content."
)
sense_options = together(
    click.option("--maximize", "sense", flag_value="max", help="Maximise, whatever the file says."),
    click.option("--minimize", "sense", flag_value="min", help="Minimise, whatever the file says."),
)
engine_option = click.option(
    "--engine", type=click.Choice(get_args(EngineChoice)), default="auto", help="What solves the SDPs."
)
jobs_option = click.option("--jobs", type=int, metavar="N", help="Processes to use. Default: every core.")
seed_option = click.option("--seed", type=int, default=0, metavar="N", help="Seed of the random choices.")
limit_options = together(
    click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds."),
    click.option("--node-limit", type=int, metavar="N", help="Stop after this many nodes."),
    click.option(
        "--gap", type=float, default=0.0, metavar="G", help="Stop at this relative gap (0.01 is 1%)."
    ),
    click.option("--abs-gap", type=float, default=0.0, metavar="A", help="Stop at this absolute gap."),
    click.option("--memory-limit", type=float, metavar="MB", help="Dive instead of growing past this."),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON document.")
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress or notes, only warnings.")
