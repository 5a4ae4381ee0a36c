"""Spellings in an LP file that mean one thing to a reader, and probably another to whoever typed them.

They show only beside the names of all columns, so they are looked for after the file is read.
"""

import re

from bnbsdp.formats.builder import Builder
from bnbsdp.formats.text import Source, quoted
from bnbsdp.util.errors import InputError

_LIKE_AN_EXPONENT = re.compile(r"[dD]|[eE](\d.*)?")
# A right-hand side, a bound, or a coefficient with a blank before its column is plainly a number.
_EXPONENT = re.compile(
    r"""
      [<>=][\s+-]*+[^\s<>=]*+
    | (?<![^\s+\-:\[])(?:\d++\.?\d*+|\.\d++)
      (?: (?P<letter>[eE])[+-][1-9]\d*+ | (?P<name>[eE]\d\w*+) )
      (?!\s*[<>=*]|\s+[^\s+-])
    """,
    re.VERBOSE,
)
# Programs print a Fortran exponent after several decimals. People do not type coefficients that way.
_FORTRAN_NUMBER = re.compile(r"(?<![\w.])\d?\.\d{3,}([dD])[+-][1-9]\d\b")


def refuse_ambiguities(source: Source, builder: Builder) -> None:
    columns = builder.columns
    for name in columns:
        if name[0] == "(" and name[1:-1] in columns:
            raise InputError(f"{name} would be another column than {name[1:-1]}: leave the brackets out")
    if not any(map(_LIKE_AN_EXPONENT.fullmatch, columns)):
        return
    for line in source.lines():
        text = line.partition("\\")[0]
        for match in _EXPONENT.finditer(text):
            if (name := match["letter"] or match["name"]) in columns:
                raise _two_readings(match[0], name)
        if (fortran := _FORTRAN_NUMBER.search(text)) and fortran[1] in columns:
            raise _two_readings(fortran[0], fortran[1])


def _two_readings(text: str, name: str) -> InputError:
    return InputError(
        f"{quoted(text)} could be one number, or hold the column {name}: "
        "put a blank before the column, or write the number without an exponent"
    )
