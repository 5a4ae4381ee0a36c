"""Writing programs in SDPA's sparse format, and solutions in the layout of CSDP."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from bnbsdp.formats.numbers import format_number
from bnbsdp.sdp.program import Block, Program, nonnegative
from bnbsdp.sdp.solution import Solution
from bnbsdp.util.arrays import Floats
from bnbsdp.util.files import PathLike, replacing


def write_sdpa(program: Program, path: PathLike, comment: str = "") -> None:
    """Write a program in SDPA's sparse format, which any SDP solver reads.

    The format knows only equalities, semidefinite and diagonal blocks, and maximisation. So inequalities get
    slacks, a free variable becomes a difference of two, and the cost of a minimisation is negated.

    Args:
        program: The program.
        path: The file to write.
        comment: Text for the first lines of the file.
    """
    blocks = [_without_free(block) for block in program.with_slacks().blocks if block.cost.size]
    sign = 1.0 if program.maximize else -1.0
    remarks = comment.splitlines()
    if not program.maximize:
        remarks.append(
            "The optimum of this file is minus the minimum of the program that it was written from."
        )
    sizes = [len(block.cost) if block.cost.ndim == 2 else -len(block.cost) for block in blocks]
    header = [
        *(f'" {remark}' for remark in remarks),
        len(program.rhs),
        len(blocks),
        " ".join(map(str, sizes)),
    ]
    entries = (
        _entry_lines(
            sparse.vstack([sparse.coo_array(sign * block.cost.reshape(1, -1)), block.rows]),
            number,
            block.cost.shape,
        )
        for number, block in enumerate(blocks, 1)
    )
    _write(path, chain(header, [_vector_line(program.rhs)], *entries))


def write_solution(solution: Solution, path: PathLike) -> None:
    """Write a solution in the layout of CSDP.

    The first line has y. Then come the entries `1 block i j value` of S, and `2 block i j value` of X. For an
    infeasible program the file holds the certificate.

    Args:
        solution: What `solve` returned.
        path: The file to write.
    """
    entries = (
        _entry_lines(sparse.coo_array(part.reshape(1, -1)), number, part.shape, first_matrix=matrix)
        for matrix, parts in ((1, solution.S), (2, solution.X))
        for number, part in enumerate(parts, 1)
    )
    _write(path, chain([_vector_line(solution.y)], *entries))


def _without_free(block: Block) -> Block:
    if block.kind != "free":
        return block
    return nonnegative(np.concatenate([block.cost, -block.cost]), sparse.hstack([block.rows, -block.rows]))


def _entry_lines(
    matrices: sparse.sparray, block: int, shape: tuple[int, ...], first_matrix: int = 0
) -> Iterator[str]:
    """The upper triangles of the flattened matrices of one block."""
    entries = matrices.tocsr().tocoo()  # sums repeated entries
    i, j = np.divmod(entries.col, shape[0]) if len(shape) == 2 else (entries.col, entries.col)
    kept = (i <= j) & (entries.data != 0)
    columns = (entries.row + first_matrix, i + 1, j + 1, entries.data)
    for matrix, row, column, value in zip(*(values[kept].tolist() for values in columns), strict=True):
        yield f"{matrix} {block} {row} {column} {format_number(value)}"


def _vector_line(values: Floats) -> str:
    return " ".join(map(format_number, values))


def _write(path: PathLike, lines: Iterable[object]) -> None:
    with replacing(path) as file:
        file.writelines(f"{line}\n".encode() for line in lines)
