"""The names that our model files use in place of those that the format forbids.

Other solvers see the substitute. A comment at the top of the file records the true name, for our readers.
"""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

from bnbsdp.formats.builder import Builder
from bnbsdp.formats.constructors import distinct_names
from bnbsdp.formats.lp_tokens import is_reserved
from bnbsdp.formats.text import Source

# Gurobi reads no constant in an LP file's objective, so it is the cost of this column, fixed at 1.
CONSTANT_COLUMN = "bnbsdp_constant"

# Blanks, control characters, and what `Source` would repair.
_NEVER = r"[\s\x00-\x1f\x7f\u200b\u2212\ufeff\ud800-\udfff]"
_NOT_IN_MPS = re.compile(rf"{_NEVER}|^(?=[*$]|//|#[*$#]*$|$)")
_NOT_IN_LP = re.compile(rf"{_NEVER}|[+\-*^<>=:\[\]\\/≤≥²]|[,;]$|^(?=[\d.,;()]|#?$)")
# HiGHS opens a section at a line that begins with one of the first five, however it goes on.
_MPS_KEYWORDS = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "'MARKER'")
_RECORD = re.compile(r"\s*[*\\] bnbsdp: (column|row) (\S+) is named (\".*\")\s*")


def mps_names(names: Sequence[str]) -> list[str]:
    return _substituted(names, lambda n: f"_{n}" if n.upper() in _MPS_KEYWORDS else _NOT_IN_MPS.sub("_", n))


def lp_names(names: Sequence[str]) -> list[str]:
    def allowed(name: str) -> str:
        name = _NOT_IN_LP.sub("_", name)
        return f"_{name}" if is_reserved(name) or name == CONSTANT_COLUMN else name

    return _substituted(names, allowed)


def _substituted(names: Sequence[str], allowed: Callable[[str], str]) -> list[str]:
    """Distinct, allowed names. One that is allowed as it stands never gives way to a substitute."""
    written = [allowed(name) for name in names]
    order = sorted(range(len(names)), key=lambda k: written[k] != names[k])
    for k, name in zip(order, distinct_names(written[k] for k in order), strict=True):
        written[k] = name
    return written


def unused_name(name: str, taken: Sequence[str]) -> str:
    return distinct_names([*taken, name])[-1]


def name_records(mark: str, kind: str, names: Sequence[str], written: Sequence[str]) -> Iterator[str]:
    for name, substitute in zip(names, written, strict=True):
        if name != substitute:
            yield f"{mark} bnbsdp: {kind} {substitute} is named {json.dumps(name)}"


def restore_names(source: Source, builder: Builder) -> None:
    """Give the columns and rows the names on record, unless later edits have made these collide."""
    records: dict[str, dict[str, str]] = {"column": {}, "row": {}}
    for line in takewhile(lambda line: line.lstrip()[0] in "*\\", source.lines()):
        if match := _RECORD.fullmatch(line):
            try:
                records[match[1]][match[2]] = json.loads(match[3])
            except ValueError:
                raise source.error(f"the recorded name of {match[1]} {match[2]} is damaged") from None
    if records["column"]:
        builder.columns = {
            name: j for j, name in enumerate(_restored(list(builder.columns), records["column"]))
        }
    if records["row"]:
        builder.row_names = _restored(builder.row_names, records["row"])


def _restored(written: list[str], records: dict[str, str]) -> list[str]:
    names = [records.get(name, name) for name in written]
    return names if len(set(names)) == len(names) else written
