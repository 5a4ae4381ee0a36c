"""What the commands print, and the statuses that they exit with."""

import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from bnbsdp.util.display import printable

FAILURE = 1
BAD_INPUT = 2
INTERRUPTED = 130


def print_json(document: Any) -> None:
    """One strict JSON document on standard output: NaN and infinity become null."""
    click.echo(json.dumps(_plain(document), allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Aligned lines of a name and its value; those without a value are left out."""
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        if value is not None:
            shown = f"{value:.12g}" if isinstance(value, float) else value
            click.echo(printable(f"{name:<{width}}  {shown}"))


def print_error(message: object) -> None:
    click.echo(f"error: {printable(message)}", err=True)


def saved(path: str | Path | None, write: Callable[[Any], object]) -> bool:
    """Call `write(path)` if there is a path. A failure is reported and gives False; the command goes on."""
    try:
        if path is not None:
            write(path)
    except (OSError, MemoryError) as error:
        cause = (error.strerror or error) if isinstance(error, OSError) else "out of memory"
        print_error(f"{path}: cannot write: {cause}")
        return False
    return True


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
