"""The lines of an MPS file: comments, section headers, and fields in the free or the fixed layout."""

import re
from collections.abc import Container
from itertools import islice

from bnbsdp.formats.builder import Builder
from bnbsdp.formats.numbers import is_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model.events import Caution
from bnbsdp.util.errors import InputError

Words = list[str]

_FIXED_LAYOUT = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_WIDE_GAP = re.compile(r"^\s+|\s{2,}|\t|(?<=^ [A-Za-z]{2}) ")
_ENTRY = re.compile(r"\S+ \S+ [-+.\d].*")
_REMARK = re.compile(r"[*$#]+|//")
_SENSE_COMMENT = re.compile(r"\s*\*\s*SENSE\s*:\s*MAX", re.IGNORECASE)
# Exponents of -10 and below look alike in both.
_PULP_3_NUMBER = re.compile(r"\d\.\d{12}e(\+\d|-0)\d\b", re.IGNORECASE)
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e(\d+|-\d)\b", re.IGNORECASE)


def fixed_fields(line: str) -> Words:
    """The fields of a line whose names may hold spaces.

    They are found by their columns or, where accents or long numbers have moved them, by the wider gaps.
    """
    if "\t" not in line and (match := _FIXED_LAYOUT.fullmatch(line.ljust(61))):
        return [field.strip() for field in match.groups() if not field.isspace()]
    fields = _WIDE_GAP.split(line.rstrip())[line[0].isspace() :]
    # "x1 cpa 2" is an entry with a slip in it, not a name.
    return line.split() if any(map(_ENTRY.fullmatch, fields)) else fields


def without_remark(words: Words, *names: Container[str]) -> Words:
    """The words before a comment. A name may begin with $, * or # too, so a comment is not one of `names`."""
    for place, word in enumerate(words):
        if _REMARK.fullmatch(word) and not any(word in known for known in names):
            return words[:place]
        if place >= 2 and word[0] in "$*#" and not any(word in known for known in names):
            return words[:place]
    return words


def is_header(words: Words, sections: Container[str]) -> bool:
    """Whether a line opens a section. Indentation does not tell: a set is often named RHS or BOUNDS."""
    if words[0].upper() not in sections:
        return False
    return len(words) == 1 or (len(words) == 2 and not is_number(words[1]))


def malformed(words: Words, expected: str) -> InputError:
    return InputError(f"expected {expected}, not {quoted(' '.join(words))}")


def line_of_repeat(source: Source, column: str, row: str) -> int | None:
    """Where a column names a row for the second time. Looking it up afterwards keeps reading fast."""
    count = 0
    for line in source.lines():
        if column in line:
            readings = (line.split(), fixed_fields(line))
            count += max(words[1::2].count(row) if words[0] == column else 0 for words in readings)
            if count > 1:
                break
    return source.line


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
            _undo_negation(builder)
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


def _undo_negation(builder: Builder) -> None:
    """Turn PuLP 4's minimisation back into the user's model, unless the user asks for the minimisation."""
    seen = "*SENSE:Maximize as PuLP 4 writes it, over negated costs"
    if builder.forced_sense == "min":
        builder.notes.append(Caution(f"{seen}: minimising them, as asked, gives minus the model's maximum"))
    else:
        builder.negate_objective()
        builder.file_sense = "max"
        builder.notes.append(f"{seen}: undoing the negation, and maximising")
