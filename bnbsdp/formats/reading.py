"""Reading a model from a file in any of the formats."""

from collections.abc import Callable
from pathlib import PurePath

from bnbsdp.formats import lp, maxcut, mps, opb, triples
from bnbsdp.formats.builder import Builder, Number
from bnbsdp.formats.constructors import checked_sense
from bnbsdp.formats.detection import detect_format
from bnbsdp.formats.numbers import parse_number
from bnbsdp.formats.text import Source
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

READERS: dict[str, Callable[[Source, Builder], None]] = {
    "mps": mps.read_mps,
    "lp": lp.read_lp,
    "opb": opb.read_opb,
    "maxcut": maxcut.read_maxcut,
    "qubo": triples.read_qubo,
    "coo": triples.read_coo,
    "qbsolv": triples.read_qbsolv,
}


def read(
    path: PathLike,
    format: str | None = None,
    sense: str | None = None,
    budget: Budget | None = None,
    *,
    vartype: str | None = None,
) -> Problem:
    """Read a model from a file, which may be compressed.

    Args:
        path: The file, or `"-"` for standard input.
        format: `"mps"`, `"lp"`, `"opb"`, `"maxcut"`, `"qubo"`, `"coo"` or `"qbsolv"`. By default the content
            or the name tells.
        sense: `"min"` or `"max"`, in place of the file's.
        budget: Internal: it lets a command stop the reading.
        vartype: `"binary"` or `"spin"`. A COO file needs it if it lacks dimod's header.

    Returns:
        The model. Its `notes` say what the reader had to assume.

    Raises:
        InputError: The file is missing, malformed or too large, or holds a kind of constraint that bnbsdp
            does not solve. The message names the file and, where it can, the line.
    """
    return build(path, format, sense, budget, vartype).problem()


def build(
    path: PathLike,
    format: str | None = None,
    sense: str | None = None,
    budget: Budget | None = None,
    vartype: str | None = None,
    number: Callable[[str], Number] = parse_number,
) -> Builder:
    """Feed the file to a builder whose numbers are parsed by `number`."""
    if format is not None and str(format).lower() not in READERS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(READERS)}")
    builder = Builder(number, None if sense is None else checked_sense(sense), _checked_vartype(vartype))
    source = Source(path, budget)
    with source.locating_errors():
        format = format.lower() if format else detect_format(source, has_vartype=vartype is not None)
        if builder.vartype == "spin" and format != "coo":
            raise InputError(f"only a COO file can hold spins, and this one is read as {format}")
        READERS[format](source, builder)
        source.line = None
        builder.validate()
    builder.name = builder.name or PurePath(source.name).name
    return builder


def _checked_vartype(vartype: object) -> str | None:
    if vartype is None:
        return None
    name = str(getattr(vartype, "name", vartype)).lower()  # dimod's own constants have a name
    if name not in triples.VARTYPES:
        raise InputError(f"vartype must be binary or spin, not {vartype!r}")
    return name
