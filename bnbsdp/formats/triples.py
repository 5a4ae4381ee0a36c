"""Formats that list lines `i j value`: three layouts of a QUBO."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from bnbsdp.formats.builder import Builder, Number
from bnbsdp.formats.graph_files.listing import truncated
from bnbsdp.formats.graph_files.table import Table
from bnbsdp.formats.numbers import is_number, parse_count, parse_number
from bnbsdp.formats.text import Source, quoted, split_fields
from bnbsdp.model import limits
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.model.tolerances import INFINITY
from bnbsdp.util.arrays import Ints
from bnbsdp.util.errors import InputError

Words = list[str]
Entry = tuple[int, int, Number]
Entries = tuple[Ints, Ints, np.ndarray]  # the values are floats, or fractions for the exact checker

VARTYPE = re.compile(r"\s*#.*?vartype\s*[:=]\s*(\w+)", re.IGNORECASE)
VARTYPES = ("binary", "spin")
# Zimpl gives the objective's constant in a comment.
OFFSET = re.compile(r"""^[ \t"]*[#c%][ \t]*ObjectiveOffset\b[ \t:=,;"]*(.*)""", re.IGNORECASE | re.MULTILINE)
# A line that begins with c is a comment, unless it holds headings such as col,row,value.
_COMMENT = re.compile(r"^\s*(?!(?i:col|coef)\w*[,;\t])[cC`]|(?:^|\s)(?:[#%*\\]|//)")
_INDEX_HEADING = re.compile(
    r"[ijuv]|row|col(umn)?|source|target|from|to|(node|var|variable|index|x)_?[12ij]", re.IGNORECASE
)
_VALUE_HEADING = re.compile(r"[qw]|q_?ij|bias|weight|val(ue)?|coef(f|ficient)?", re.IGNORECASE)
_LONGEST_TITLE = 50  # lines
_SKIPPED = "skipped the text before the data"  # such text may be headings that reorder the columns


def read_qubo(source: Source, builder: Builder) -> None:
    """Biq Mac's layout: `n m`, then m entries `i j q` of one triangle of a symmetric Q: minimise x.Q.x."""
    builder.notes.append(
        "read as a QUBO in Biq Mac's layout: indices from 1, and off-diagonal entries count twice"
    )
    _add_offset(source, builder)
    lines = data_lines(source, builder.notes)
    header = next(lines, [])
    if len(header) != 2:
        raise InputError("expected a first line with two numbers: the size, and how many lines follow")
    size, count = (parse_count(word, "a size in the first line") for word in header)
    i, j, values = _counted_entries(source, lines, builder, range(1, size + 1), count, one_triangle=True)
    builder.add_to_objective(i, j, np.where(i == j, values, 2 * values))


def read_coo(source: Source, builder: Builder) -> None:
    """dimod's layout: entries `i j bias`, over 0-1 variables or over spins s = 2x - 1."""
    lines = data_lines(source, builder.notes)
    if (first := next(lines, None)) is None:
        raise InputError("there is no line `i j bias`: is this a COO file?")
    plain = _plain_entries(source, source.line or 0, builder)
    i, j, biases = plain or _as_arrays((_entry(words, builder) for words in chain([first], lines)), builder)
    builder.spins = _vartype(source, builder.vartype) == "spin"
    kind = "spins" if builder.spins else "0-1 variables"
    builder.notes.append(
        f"read in dimod's COO layout, over {kind}: indices from 0, and each entry counts once"
    )
    _add_offset(source, builder)
    indices, columns = np.unique(np.append(i, j), return_inverse=True)
    builder.add_binaries([f"x{index}" for index in indices.tolist()])
    i, j = columns.reshape(2, -1)
    if builder.spins:
        _add_spin_entries(builder, i, j, biases)
    else:
        builder.add_to_objective(i, j, biases)


def _vartype(source: Source, given: str | None) -> str:
    """dimod leaves the header out by default, and then nothing tells spins from 0-1 variables."""
    stated = next((match[1].lower() for match in map(VARTYPE.match, source.lines()) if match), given)
    if stated is None:
        raise InputError(
            "no line `# vartype=...` says whether the variables are 0 and 1, or spins: "
            "give --vartype binary or --vartype spin (vartype= in Python)"
        )
    if stated not in VARTYPES:
        raise InputError(f"vartype must be BINARY or SPIN, not {quoted(stated.upper())}")
    if given not in (None, stated):
        raise InputError(f"the file says vartype={stated.upper()}, but the vartype given is {given}")
    return stated


def _add_offset(source: Source, builder: Builder) -> None:
    source.line = None
    batches = (batch for batch in source.batches() if "objectiveoffset" in batch.lower())
    texts = [" ".join(_fields(text)) for batch in batches for text in OFFSET.findall(batch)]
    if len(texts) > 1:
        raise InputError("ObjectiveOffset is given twice")
    if texts:
        if not is_number(texts[0]):
            raise InputError(f"ObjectiveOffset must be followed by one number, not {quoted(texts[0])}")
        builder.constant += builder.number(texts[0])
        builder.notes.append(f"added the ObjectiveOffset of {texts[0]} to the objective")


def _add_spin_entries(builder: Builder, i: Ints, j: Ints, biases: np.ndarray) -> None:
    """A spin is 2x - 1, and the product of two is 4 x_i x_j - 2 x_i - 2 x_j + 1."""
    single, linear = i == j, np.zeros(len(builder.columns), biases.dtype)
    np.add.at(linear, i, np.where(single, 2, -2) * biases)
    np.add.at(linear, j[~single], -2 * biases[~single])
    builder.add_to_objective(np.arange(len(linear)), np.arange(len(linear)), linear)
    builder.add_to_objective(i[~single], j[~single], 4 * biases[~single])
    builder.constant += np.where(single, -biases, biases).sum()


def read_qbsolv(source: Source, builder: Builder) -> None:
    """`p qubo topology n diagonals couplers`, then entries `i j q` numbered from 0 that count once."""
    builder.notes.append("read in qbsolv's layout: indices from 0, and each entry counts once")
    _add_offset(source, builder)
    lines = data_lines(source, builder.notes)
    header = next(lines, [])
    if len(header) != 6 or not is_qbsolv_header(header):
        raise InputError("expected the header `p qubo topology nodes diagonals couplers`")
    size, diagonals, couplers = (parse_count(word, "a size in the header") for word in header[3:])
    builder.add_to_objective(*_counted_entries(source, lines, builder, range(size), diagonals + couplers))


def is_qbsolv_header(words: Words) -> bool:
    return [word.lower() for word in words[:2]] == ["p", "qubo"]


def data_lines(source: Source, notes: list[str]) -> Iterator[Words]:
    """The fields of each line, without comments, the title and the column headings.

    The headings may stand before or after the header, and say which columns hold the indices and the value.
    """
    lines = filter(None, map(_fields, source.lines()))
    titles: list[Words] = []
    for words in islice(lines, _LONGEST_TITLE):
        if is_qbsolv_header(words) or all(map(is_number, words[:2])):
            headings = titles[-1] if titles else []
            if titles:
                notes.append(f"{_SKIPPED}: {quoted(' '.join(titles[0]))}")
            yield from [words] if is_qbsolv_header(words) else _by_headings([words], headings)
            second = next(lines, None)
            if second and any(map(is_number, second)):
                yield from _by_headings(chain([second], lines), headings)
            else:
                yield from _by_headings(lines, second or [])
            return
        if len(words) == 3 and is_number(words[0]) and is_number(words[2]):  # an entry with a slip in it
            raise InputError(f"expected numbers, not {quoted(' '.join(words))}")
        titles.append(words)


def _by_headings(lines: Iterable[Words], headings: Words) -> Iterable[Words]:
    """Lines in the order `i j value`, if the headings name those three. Other columns are left out."""
    indices = [k for k, heading in enumerate(headings) if _INDEX_HEADING.fullmatch(heading)]
    values = [k for k, heading in enumerate(headings) if _VALUE_HEADING.fullmatch(heading)]
    if (len(indices), len(values)) != (2, 1):
        return lines
    places = indices + values
    last = max(places)
    return ([words[k] for k in places] if last < len(words) <= len(headings) else words for words in lines)


def _fields(line: str) -> Words:
    # Nearly every line is bare numbers, and looking for comments and separators would double its time.
    return split_fields(_COMMENT.split(line, 1)[0]) if line.strip("0123456789.- ") else line.split()


def _counted_entries(
    source: Source,
    lines: Iterable[Words],
    builder: Builder,
    indices: range,
    count: int,
    one_triangle: bool = False,
) -> Entries:
    """Add a binary column for each index, and give the `count` entries below the header, by column."""
    limits.require_within(indices.stop - indices.start, limits.COLUMNS, "columns")
    limits.require_within(count, limits.LINES, "entries")
    builder.add_binaries([f"x{index}" for index in indices])
    if plain := _plain_entries(source, (source.line or 0) + 1, builder):
        i, j = plain[0] - indices.start, plain[1] - indices.start
        low, high = np.minimum(i, j), np.maximum(i, j)
        fits = len(i) == count and low.min() >= 0 and high.max() < len(indices)
        if fits and not (one_triangle and (np.diff(np.sort(low * len(indices) + high)) == 0).any()):
            return i, j, plain[2]
    entries = _entries_within(lines, builder, indices, count)
    return _as_arrays(_given_once(entries) if one_triangle else entries, builder)


def _plain_entries(source: Source, start: int, builder: Builder) -> Entries | None:
    """All entries from line `start` at once. On any doubt None: reading line by line names the fault."""
    if builder.number is not parse_number or any(note.startswith(_SKIPPED) for note in builder.notes):
        return None
    line = source.line
    numbers, source.line = Table(source).numbers(start), line
    if numbers is None or numbers.shape[1] != 3 or not (np.abs(numbers) < INFINITY).all():
        return None
    ends = numbers[:, :2]
    if not ((ends >= 0) & (ends < EXACT_LIMIT) & is_whole(ends)).all():
        return None
    return ends[:, 0].astype(np.int64), ends[:, 1].astype(np.int64), numbers[:, 2]


def _as_arrays(entries: Iterable[Entry], builder: Builder) -> Entries:
    value = float if builder.number is parse_number else object
    table = np.fromiter(entries, [("i", np.int64), ("j", np.int64), ("value", value)])
    return table["i"], table["j"], table["value"]


def _given_once(entries: Iterable[Entry]) -> Iterator[Entry]:
    seen = set()
    for i, j, value in entries:
        place = (i, j) if i < j else (j, i)
        if place in seen:
            raise InputError(f"entry {i + 1} {j + 1} is given twice: this format lists one triangle of Q")
        seen.add(place)
        yield i, j, value


def _entries_within(lines: Iterable[Words], builder: Builder, indices: range, count: int) -> Iterator[Entry]:
    columns = {str(index): column for column, index in enumerate(indices)}
    found = 0
    for found, words in enumerate(lines, 1):
        try:  # looking an index up is several times quicker than parsing it
            first, second, value = words
            entry = columns[first], columns[second], builder.number(value)
        except (KeyError, ValueError):
            entry = _entry_within(words, builder, indices)
        if found > count:
            raise InputError(f"the header announces {count} entries, but more follow")
        yield entry
    if found < count:
        raise truncated(count, found, "entries")


def _entry_within(words: Words, builder: Builder, indices: range) -> Entry:
    i, j, value = _entry(words, builder)
    for index in (i, j):
        if index not in indices:
            raise InputError(f"index {index} is outside {indices.start} to {indices.stop - 1}")
    return i - indices.start, j - indices.start, value


def _entry(words: Words, builder: Builder) -> Entry:
    if len(words) != 3:
        raise InputError(f"expected two indices and a number, not {quoted(' '.join(words))}")
    i, j = parse_count(words[0], "an index"), parse_count(words[1], "an index")
    if max(i, j) >= 2**63:
        raise InputError(f"index {max(i, j)} is too large")
    return i, j, builder.number(words[2])
