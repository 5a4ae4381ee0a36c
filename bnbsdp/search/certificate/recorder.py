"""Gathering the reasons of a search, and writing them as a certificate."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.cost_steps import as_decimal
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import NodeReason, Substitution
from bnbsdp.model.result import Result
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.proof.certificate import Header, Pair, Replacement
from bnbsdp.proof.file_format import write_certificate
from bnbsdp.proof.polynomials import ONE, Exact, Extended, Polynomial, Row, monomial
from bnbsdp.search.certificate.recorded_tree import RecordedTree
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

# What rounding can do to a row, as a share of the sum of its terms' sizes.
ROUNDING = 1e-14
# The threshold is this share below the bound that the search claims: far more than the exact check loses,
# and far less than the margin of the cutoff.
THRESHOLD_MARGIN = 1e-9


class Recorder:
    def __init__(self, original: Problem, presolved: Presolved) -> None:
        """Refuses a model that cannot be certified."""
        self._reduction = presolved.reason
        # A column that stands in its own replacement had two values other than 0 and 1, and was shifted.
        shifted = (
            each.column
            for each in self._reduction.substitutions
            if any(each.column in term[:2] for term in each.terms)
        )
        for j in *presolved.columns[~original.binary[presolved.columns]], *shifted:
            raise InputError(
                "a certificate needs a model whose columns are binary or recovered products, "
                f"and column {original.column_names[j]} is neither"
            )
        self._original, self._presolved = original, presolved
        self._reasons: list[NodeReason] = []

    def add(self, reasons: list[NodeReason]) -> None:
        """Take the evaluations of some nodes, in any order but that of each node's own."""
        self._reasons += reasons

    def write(self, path: PathLike, searched: Problem | None, result: Result, incumbent: Incumbent) -> None:
        """`searched` is the presolved problem with its cuts, if the search got so far."""
        presolved, reason = self._presolved.problem, self._reduction
        searched = searched or presolved
        rows = _Rows(presolved)
        numbers, cuts = _match_rows(rows, _Rows(searched))
        tree = RecordedTree(self._reasons, searched, np.array(numbers, dtype=np.int64), incumbent.cutoff)
        x = incumbent.original_x
        mirror = None if self._presolved.infeasible else reason.mirror
        header = Header(
            shape=(self._original.n_rows, self._original.n_columns),
            sense=self._original.sense,
            status=result.status,
            objective=None if x is None else _rational(incumbent.in_own_sense(incumbent.value)),
            solution=None if x is None else {j: _rational(x[j]) for j in np.flatnonzero(x).tolist()},
            tolerances={} if x is None else _tolerances(self._original, x),
            replacements=tuple(map(_replacement, reason.substitutions)),
            rows=tuple(i if i >= 0 else rows.spelled_out(k) for k, i in enumerate(reason.rows.tolist())),
            mirror=None if mirror is None else (mirror, int(presolved.lower[mirror])),
            cuts=tuple(cuts),
            step=_step(incumbent),
            threshold=_threshold(tree.bound, incumbent),
        )
        if partition := presolved.partition:
            # The checker needs the transitivity rows, which presolve has dropped.
            dropped = np.setdiff1d(np.arange(self._original.n_rows), reason.rows).tolist()
            pairs = np.column_stack([partition.ends, ~partition.flipped]).tolist()
            header = replace(header, rows=(*header.rows, *dropped), pairs=tuple(map(Pair._make, pairs)))
        write_certificate(path, header, tree.steps())


class _Rows:
    """The rows of a problem, with the products as further columns."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._matrix = sparse.hstack([problem.matrix, problem.pair_matrix], format="csr")

    @cached_property
    def _keys(self) -> list[tuple[int, int]]:
        columns = [(ONE, j) for j in range(self.problem.n_columns)]
        return columns + [(i, j) for i, j in self.problem.pairs.tolist()]

    def content(self, row: int) -> tuple[tuple[tuple[tuple[int, int], float], ...], float, float]:
        span = slice(*self._matrix.indptr[row : row + 2])
        keys = (self._keys[k] for k in self._matrix.indices[span].tolist())
        terms = tuple(zip(keys, self._matrix.data[span].tolist(), strict=True))
        return terms, float(self.problem.row_lower[row]), float(self.problem.row_upper[row])

    def spelled_out(self, row: int) -> Row:
        """A row that was computed in floating point, widened by what rounding may have done to it."""
        terms, lower, upper = self.content(row)
        numbers = [*(weight for _, weight in terms), *filter(math.isfinite, (lower, upper))]
        room = 0 if all(map(float.is_integer, numbers)) else _rational(ROUNDING * sum(map(abs, numbers)))
        return Row(
            {key: _rational(weight) for key, weight in terms},
            _rational(lower) - room if lower > -math.inf else lower,
            _rational(upper) + room if upper < math.inf else upper,
        )


def _match_rows(presolved: _Rows, searched: _Rows) -> tuple[list[int], list[Row]]:
    """The certificate's number for each searched row, and the cuts: those that presolve did not give."""
    count = presolved.problem.n_rows
    known = {presolved.content(row): row for row in range(count)}
    numbers, cuts = [], list[Row]()
    for row in range(searched.problem.n_rows):
        numbers.append(known.get(searched.content(row), count + len(cuts)))
        if numbers[-1] >= count:
            cuts.append(searched.spelled_out(row))
    return numbers, cuts


def _replacement(substitution: Substitution) -> Replacement:
    terms: Polynomial = {}
    for i, j, weight in substitution.terms:
        key = monomial(i, j)
        terms[key] = terms.get(key, 0) + _rational(weight)
    return Replacement(substitution.column, terms, substitution.factors)


def _tolerances(problem: Problem, x: Floats) -> dict[int, Exact]:
    """The rows of which floating point cannot tell that `x` satisfies them, and by how much it may not."""
    terms = sparse.hstack([problem.matrix, problem.pair_matrix], format="csr")
    values = np.concatenate([x, problem.products(x)])
    sizes, activity = abs(terms) @ np.abs(values), problem.activity(x)
    # A term that comes out whole may still be rounded, as 0.3 times 3.3333333333333335 is.
    factors = values[terms.indices]
    terms.data = (factors != 0) & ~(is_whole(terms.data) & is_whole(factors))
    below, above = problem.row_lower - activity, activity - problem.row_upper
    limit = np.where(below > above, problem.row_lower, problem.row_upper)
    rounded = (terms.sum(axis=1) > 0) | ~is_whole(limit) | (sizes >= EXACT_LIMIT)
    miss = np.maximum(below, above) + rounded * ROUNDING * sizes
    return {row: _rational(miss[row]) for row in np.flatnonzero(miss > 0).tolist()}


def _step(incumbent: Incumbent) -> Exact | None:
    """What the checker rounds the costs to. Presolve's step is not exact where rounding blurs the steps."""
    lattice = incumbent.steps.given if incumbent.blurred else incumbent.steps.lattice
    return lattice.step if lattice else None


def _threshold(bound: float, incumbent: Incumbent) -> Extended:
    if not math.isfinite(bound):
        return bound
    steps, best = incumbent.steps, incumbent.best()
    margin = THRESHOLD_MARGIN * max(steps.scale, abs(bound))
    if steps.lattice is None:
        return incumbent.offset + as_decimal(bound - margin)
    threshold = Fraction(bound) - as_decimal(min(margin, steps.margin(best.size) / 2))
    if incumbent.blurred and best.value < math.inf:  # the cutoff is then above the incumbent
        threshold = min(threshold, Fraction(best.rank) - (steps.given or steps.lattice).step / 2)
    return incumbent.offset + threshold


def _rational(value: float) -> Exact:
    """The short decimal or the simple fraction that a computed number most likely stands for."""
    value = float(value)
    if value.is_integer():
        return int(value)
    if abs(float(short := f"{value:.12g}") - value) <= 4 * math.ulp(value):
        return Fraction(short)
    simple = Fraction(value).limit_denominator(10_000)
    return simple if abs(simple - value) <= 4 * math.ulp(value) else Fraction(repr(value))
