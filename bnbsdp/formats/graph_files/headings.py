"""Which columns of a table are the ends of an edge and its weight, by their headings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bnbsdp.util.errors import InputError

_ENDS = [
    *[("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt")],
    *[("source", "destination"), ("source", "dest"), ("origin", "destination"), ("tail", "head")],
    *[("start", "end"), ("row", "col"), ("row", "column"), ("u", "v"), ("i", "j")],
]
_FILLERS = re.compile(r"node|vertex|name|label|id$")
_UNIT = re.compile(r"[(\[].*[)\]]")
_OTHER_WEIGHTS = {"w", "wt", "value", "cost", "capacity", "distance", "length", "strength", "count", "score"}
_INDEX = re.compile(r"|index|id|unnamed\d*")


class Columns(NamedTuple):
    first: int
    second: int
    weight: int | None


def plain(heading: object) -> str:
    """A heading without case, punctuation and a unit in brackets."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", str(heading))).casefold()


def named_columns(headings: Sequence[object]) -> Columns | None:
    """The columns, if two headings name the ends: as `source` and `target`, or as `node1` and `node2`."""
    names = [plain(heading) for heading in headings]
    stems = [_FILLERS.sub("", name) for name in names]
    for spellings in names, stems:
        for first, second in _ENDS:
            if first in spellings and second in spellings:
                return Columns(spellings.index(first), spellings.index(second), _weight_column(names))
    for place, name in enumerate(names):
        twin = name[:-1] + {"1": "2", "a": "b"}.get(name[-1:], "?")
        if len(name) > 1 and twin in names:
            return Columns(place, names.index(twin), _weight_column(names))
    return None


def remaining_columns(headings: Sequence[object]) -> Columns | None:
    """The columns under other headings: beside an index and a weight, the ends come first."""
    names = [plain(heading) for heading in headings]
    weight = _weight_column(names)
    indexed = len(names) > 2 and _INDEX.fullmatch(names[0])
    rest = [k for k in range(bool(indexed), len(names)) if k != weight]
    if len(rest) == 2:
        return Columns(rest[0], rest[1], weight)
    return Columns(*rest) if len(rest) == 3 and weight is None else None


def _weight_column(names: list[str]) -> int | None:
    for fitting in (
        [k for k, name in enumerate(names) if name == "weight"],
        [k for k, name in enumerate(names) if "weight" in name],
        [k for k, name in enumerate(names) if name in _OTHER_WEIGHTS],
    ):
        if len(fitting) > 1:
            choice = " or ".join(names[k] for k in fitting)
            raise InputError(f"the weight could be the column {choice}: call one of them 'weight'")
        if fitting:
            return fitting[0]
    return None
