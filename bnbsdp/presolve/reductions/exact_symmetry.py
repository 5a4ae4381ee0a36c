"""Whether a map of the columns takes a model's rows onto themselves, in exact arithmetic."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

from bnbsdp.model.cost_steps import as_decimal
from bnbsdp.model.problem import Problem

# A polynomial that must not be negative. A key holds the columns of a term: none, one or two.
Side = dict[tuple[int, ...], Fraction]


def keeps_rows(problem: Problem, image: Callable[[Side], Side]) -> bool:
    """Each number is read as the decimal that it prints as, which is how a certificate is checked."""
    sides = list(_sides(problem))
    return set(map(_shape, sides)) == {_shape(image(side)) for side in sides}


def mirrored(side: Side) -> Side:
    """With 1 - x in place of x."""
    image: Side = defaultdict(Fraction)
    for columns, weight in side.items():
        image[()] += weight
        for j in columns:
            image[j,] -= weight
        if len(columns) == 2:
            image[columns] += weight
    return image


def swapped(swap: list[int], side: Side) -> Side:
    """With column swap[j] in place of column j."""
    return {tuple(sorted(swap[j] for j in columns)): weight for columns, weight in side.items()}


def _sides(problem: Problem) -> Iterator[Side]:
    decimal = cache(as_decimal)
    singles, pairs = [(j,) for j in range(problem.n_columns)], list(map(tuple, problem.pairs.tolist()))
    for row in range(problem.n_rows):
        terms: Side = {}
        for matrix, keys in ((problem.matrix, singles), (problem.pair_matrix, pairs)):
            span = slice(*matrix.indptr[row : row + 2])
            entries = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
            terms |= {keys[k]: decimal(weight) for k, weight in entries}
        for sign, limit in ((1, problem.row_lower[row]), (-1, problem.row_upper[row])):
            if math.isfinite(limit):
                yield {key: sign * weight for key, weight in terms.items()} | {(): -sign * decimal(limit)}


def _shape(side: Side) -> frozenset[tuple[tuple[int, ...], Fraction]]:
    """The side, scaled so that its largest number has the size 1."""
    largest = max(map(abs, side.values()))
    return frozenset((key, weight / largest) for key, weight in side.items() if weight)
