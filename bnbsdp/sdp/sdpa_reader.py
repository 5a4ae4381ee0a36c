"""Reading SDPA's sparse format.

A file has m, the number of blocks, their orders (negative for a diagonal block), the vector c, and then lines
`matrix block i j value` for the upper triangles of F_0, ..., F_m. It stands for the pair

    min c.x  subject to  sum x_i F_i - F_0 psd        max F_0.Y  subject to  F_i.Y = c_i, Y psd.
"""

from array import array
from collections.abc import Iterator
from itertools import pairwise, takewhile

import numpy as np
from scipy import sparse

from bnbsdp.formats.numbers import is_number, parse_count, parse_number
from bnbsdp.formats.text import Source, quoted
from bnbsdp.model import limits
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.program import Block, Program, check_size
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

# Each block is an object of its own, and this many take a few seconds to build.
MOST_BLOCKS = 100_000

_PUNCTUATION = str.maketrans(dict.fromkeys("{}(),;", " ") | {"=": " = ", "#": " # ", "*": " * ", '"': ' " '})
_COMMENT_MARKS = frozenset('"*#')
# SCIP-SDP's extensions look like comments, but without them the file is another program.
_REFUSED_SECTIONS = {"INTEGER": "integer variables", "RANK1": "blocks of rank one"}


def read_sdpa(path: PathLike, budget: Budget | None = None) -> Program:
    """Read a file in SDPA's sparse format, which may be compressed.

    A file stands for two programs with the same optimum. SDPA and the command `bnbsdp sdp` call the first the
    primal. This function returns the second, as CSDP does, so the two words for infeasibility trade places.

    ```text
    minimise c @ x    where  sum of x[i] * F[i] - F[0] is semidefinite
    maximise F[0]•Y   where  F[i]•Y = c[i], and Y is semidefinite
    ```

    Titles, comments, remarks such as `= mDIM` and the punctuation `{}(),;` are skipped. An entry may stand in
    either triangle, or in both with one value.

    Args:
        path: The file.
        budget: Internal: it lets a command stop the reading.

    Returns:
        The maximisation. In its solution, `X` is Y, `y` is x, and `S` is the first program's matrix.

    Raises:
        InputError: The file is missing, malformed or too large, repeats an entry in any other way, or has a
            section `*INTEGER` or `*RANK1`.
    """
    source = Source(path, budget)
    with source.locating_errors():
        lines = _fields(source)
        m = _count(lines, "the number of constraints", titles=True)
        count = _count(lines, "the number of blocks")
        limits.require_within(count, MOST_BLOCKS, "blocks")
        if not count:
            raise InputError("the number of blocks must be at least 1")
        sizes = [_block_size(word) for word in _header(lines, count, "the sizes of the blocks")]
        check_size(m, sum(size**2 if size > 0 else -size for size in sizes))
        c = [parse_number(word) for word in _header(lines, m, "the objective")]
        places, values = _entries(source, lines, m, sizes)
        by_block = np.searchsorted(places[:, 1], np.arange(1, count + 2))
        parts = [slice(start, stop) for start, stop in pairwise(by_block)]
        blocks = [
            _block(m, size, places[part], values[part]) for size, part in zip(sizes, parts, strict=True)
        ]
        return Program(blocks, c, maximize=True)


def _fields(source: Source) -> Iterator[list[str]]:
    """The words of each line that is no comment."""
    for line in source.lines():
        words = line.translate(_PUNCTUATION).split()
        if words and words[0] not in _COMMENT_MARKS:
            yield words
        elif len(words) == 2 and words[0] == "*" and (name := words[1].upper()) in _REFUSED_SECTIONS:
            raise InputError(f"{_REFUSED_SECTIONS[name]} (the section *{name}) are not supported")


def _header(lines: Iterator[list[str]], count: int, what: str, titles: bool = False) -> list[str]:
    """The next `count` numbers, on one line or several. Text after them, such as "= mDIM", is a remark."""
    numbers: list[str] = []
    while len(numbers) < count:
        if (words := next(lines, None)) is None:
            raise InputError(f"the file ends before {what}: is it in SDPA's sparse format?")
        found = list(takewhile(is_number, words))
        if not found and not titles:
            raise InputError(f"expected {what}, not {quoted(' '.join(words))}")
        numbers += found
    if len(numbers) > count:
        raise InputError(
            f"expected {count} number{'s' * (count > 1)} for {what}, but this line makes {len(numbers)}"
        )
    return numbers


def _count(lines: Iterator[list[str]], what: str, titles: bool = False) -> int:
    return parse_count(_header(lines, 1, what, titles)[0], what)


def _block_size(word: str) -> int:
    size = parse_number(word)
    if not size or not size.is_integer():
        raise InputError(f"the size of a block must be a whole number other than 0, not {quoted(word)}")
    return int(size)


def _entries(source: Source, lines: Iterator[list[str]], m: int, sizes: list[int]) -> tuple[Ints, Floats]:
    """The rows (matrix, block, i, j) of one triangle, sorted by block, and their values."""
    places, values = array("i"), array("d")
    for words in lines:
        if len(words) < 5 or (len(words) > 5 and words[5] not in _COMMENT_MARKS):
            raise InputError(
                f"expected five numbers (matrix, block, row, column, value), not {quoted(' '.join(words))}"
            )
        matrix, block, i, j = (parse_count(word, "an index") for word in words[:4])
        _check_place(matrix, block, i, j, m, sizes)
        places.extend((matrix, block, i, j, source.line or 0))
        values.append(parse_number(words[4]))
    return _one_triangle(np.array(places, np.int64).reshape(-1, 5), np.array(values))


def _check_place(matrix: int, block: int, i: int, j: int, m: int, sizes: list[int]) -> None:
    if matrix > m:
        raise InputError(f"there is no matrix {matrix}: they are numbered from 0 to {m}")
    if not 1 <= block <= len(sizes):
        raise InputError(f"there is no block {block}: they are numbered from 1 to {len(sizes)}")
    size = sizes[block - 1]
    if not (1 <= i <= abs(size) and 1 <= j <= abs(size)):
        raise InputError(
            f"entry ({i}, {j}) is outside block {block}, which is numbered from 1 to {abs(size)}"
        )
    if size < 0 and i != j:
        raise InputError(f"entry ({i}, {j}) is off the diagonal, but block {block} is diagonal")


def _one_triangle(places: Ints, values: Floats) -> tuple[Ints, Floats]:
    """An entry may stand in either triangle, or with the same value in both. Other repeats are ambiguous."""
    matrix, block, i, j, line = places.T
    keys = np.column_stack([matrix, block, np.minimum(i, j), np.maximum(i, j)])
    order = np.lexsort((line, i, keys[:, 3], keys[:, 2], matrix, block))
    keys, i, line, values = keys[order], i[order], line[order], values[order]
    repeated = (keys[1:] == keys[:-1]).all(axis=1)
    for k in np.flatnonzero(repeated & ((i[1:] == i[:-1]) | (values[1:] != values[:-1]))):
        first, second = sorted(line[k : k + 2].tolist())
        cause = "entry ({2}, {3}) of matrix {0}, block {1}".format(*keys[k])
        raise InputError(f"{cause} was already given in line {first}", line=second)
    kept = np.append(True, ~repeated)[: len(keys)]
    return keys[kept], values[kept]


def _block(m: int, size: int, places: Ints, values: Floats) -> Block:
    matrix, i, j = places[:, 0], places[:, 2] - 1, places[:, 3] - 1
    if size < 0:
        cost, columns = np.zeros(-size), i
    else:
        off = i != j
        cost, columns = np.zeros((size, size)), np.concatenate([i * size + j, (j * size + i)[off]])
        matrix, values = np.concatenate([matrix, matrix[off]]), np.concatenate([values, values[off]])
    in_cost = matrix == 0
    cost.flat[columns[in_cost]] = values[in_cost]
    rows = sparse.coo_array(
        (values[~in_cost], (matrix[~in_cost] - 1, columns[~in_cost])), shape=(m, cost.size)
    )
    return Block("nonnegative" if size < 0 else "semidefinite", cost, rows)
