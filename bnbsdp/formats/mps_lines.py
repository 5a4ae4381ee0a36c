"""The lines of an MPS file: comments, section headers, and fields in the free or the fixed layout."""

import re
from collections.abc import Container
from itertools import islice

from bnbsdp.formats.builder import Builder
from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import Source
from bnbsdp.model.errors import InputError

_FIXED_LAYOUT = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_REMARK = re.compile(r"[*$#]+|//")
_SENSE_COMMENT = re.compile(r"\s*\*\s*SENSE\s*:\s*MAX", re.IGNORECASE)
# Exponents of -10 and below look alike in both.
_PULP_3_NUMBER = re.compile(r"\d\.\d{12}e(\+\d|-0)\d\b", re.IGNORECASE)
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e(\d+|-\d)\b", re.IGNORECASE)


def fixed_fields(line: str) -> list[str] | None:
    """The fields that are not blank, if the line keeps to the columns of the fixed layout."""
    match = _FIXED_LAYOUT.fullmatch(line.ljust(61)) if "\t" not in line else None
    return [field.strip() for field in match.groups() if not field.isspace()] if match else None


def without_remark(words: list[str], *names: Container[str]) -> list[str]:
    """The words before a comment. A name may begin with $, * or # too, so a comment is not one of `names`."""
    for place, word in enumerate(words):
        if _REMARK.fullmatch(word) and not any(word in known for known in names):
            return words[:place]
        if place >= 2 and word[0] in "$*#" and not any(word in known for known in names):
            return words[:place]
    return words


def is_header(words: list[str], sections: Container[str]) -> bool:
    """Whether a line opens a section. Indentation does not tell: a set is often named RHS or BOUNDS."""
    if words[0].upper() not in sections:
        return False
    return len(words) == 1 or (len(words) == 2 and not is_number(words[1]))


def apply_sense_comment(source: Source, builder: Builder) -> None:
    """Interpret *SENSE:Maximize in a file without OBJSENSE.

    PuLP 2 and 3 write it over the costs as given, and PuLP 4 over the negated costs. Only the way in which
    they print exponents tells the two apart.
    """
    line = next((source.line for text in islice(source.lines(), 20) if _SENSE_COMMENT.match(text)), None)
    if line is None:
        return
    for text in source.lines():
        if _PULP_4_NUMBER.search(text):
            builder.notes.append(
                "*SENSE:Maximize as PuLP 4 writes it, over negated costs: minimising them solves the model, "
                "and the objective is negated"
            )
            return
        if _PULP_3_NUMBER.search(text):
            builder.file_sense = "max"
            if builder.forced_sense is None:
                builder.notes.append(
                    "maximising, because of the comment *SENSE:Maximize that PuLP 2 and 3 write"
                )
            return
    if builder.forced_sense is None:
        cause = "the comment *SENSE:Maximize does not say whether the costs are negated already"
        raise InputError(f"{cause}: choose with --maximize or --minimize (sense= in Python)", line=line)
