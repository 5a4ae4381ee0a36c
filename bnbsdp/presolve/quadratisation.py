"""Presolve's first step: from a model with monomials to one whose products are of two binary columns.

A factor that is not binary becomes an affine function of binary columns, by its bits or by the equality that
defines it, and the product is multiplied out. Products of three or more literals are shortened by new
columns, in `conjunctions.py`.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model import limits
from bnbsdp.model.factors import BITS, factor_sources
from bnbsdp.model.monomials import Monomials
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.model.row_tolerance import is_whole, rounding_error
from bnbsdp.presolve.conjunctions import with_conjunctions
from bnbsdp.presolve.edits import (
    InfeasibleError,
    amend,
    bounds_as_rows,
    drop_rows,
    narrow,
    substitute,
    with_terms,
)
from bnbsdp.presolve.expansion import expand_into_bits
from bnbsdp.presolve.polynomials import OBJECTIVE, ONE, ROUNDING_NOISE, Terms, snapped, terms_of
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows
from bnbsdp.util.errors import InputError


def quadratise(model: Presolved, budget: Budget) -> Presolved:
    """The model must be as `Presolved.unchanged` makes it."""
    given = model.problem
    if (monomials := given.monomials) is None:
        return model
    model, terms = amend(model, monomials=None), Terms.of([], [], [], [])
    if (long := monomials.select(monomials.degree > 2)) is not None:
        model, terms = with_conjunctions(model, long, budget)
    error: Floats = np.zeros(given.n_rows)
    if (short := monomials.select(monomials.degree == 2)) is not None:
        model, affine, defined, rows = _over_binary_columns(model, given)
        products, error = _multiplied_out(short, affine, given.n_rows)
        terms = Terms.joined(terms, products).renumbered(model.places)
    problem, added = model.problem, (0, model.problem.n_rows - given.n_rows)
    terms = Terms.joined(terms_of(problem), terms).merged()
    problem = with_terms(problem, terms, np.ones(problem.n_columns, dtype=bool), np.pad(error, added))
    budget.spend(3e-7 * len(terms.owner))
    budget.note(
        f"{len(monomials.row)} products were rewritten over binary columns, {model.n_bits} of them new"
    )
    inherited = np.maximum(given.tolerance.least, error)
    model = replace(model, problem=replace(problem, inherited_tolerance=inherited))
    return model if short is None else _without_definitions(model, affine, defined, rows)


def _without_definitions(model: Presolved, affine: sparse.csr_array, defined: Ints, rows: Ints) -> Presolved:
    """Substitute the continuous columns that these rows define. An integer one needs its row."""
    problem, place, real = model.problem, model.places, ~model.integer[defined]
    if not real.any() or model.entries.imprecise[rows].any():
        return model
    columns, forms = place[defined[real]], affine[defined[real]]
    definitions = Terms.of(columns[entry_rows(forms)], np.append(place, ONE)[forms.indices], ONE, forms.data)
    model = drop_rows(model, np.isin(np.arange(problem.n_rows), rows[real]))
    model = bounds_as_rows(model, columns, problem.lower[columns], problem.upper[columns])
    return substitute(model, "definition", columns, definitions)


def _over_binary_columns(model: Presolved, given: Problem) -> tuple[Presolved, sparse.csr_array, Ints, Ints]:
    """The model with the bits that it needs, the factors' forms, and the defined columns with their rows.

    A form is a row of a matrix over the binary columns and then 1. Numbers are the original ones.
    """
    model = _with_implied_bounds(model, given)
    lower, upper = (bound[: given.n_columns] for bound in (model.problem.lower, model.problem.upper))
    narrow_integers = np.flatnonzero(given.integer & (upper <= lower + limits.FACTOR_RANGE))
    by_range = narrow_integers[np.argsort((upper - lower)[narrow_integers], kind="stable")]
    sources, stranded = factor_sources(given, by_range)
    if len(stranded):
        raise InputError(_too_wide(given, stranded, lower, upper))
    columns, rows = np.array(sorted(sources.items()), dtype=int).reshape(-1, 2).T
    expanded, defined, rows = columns[rows == BITS], columns[rows != BITS], rows[rows != BITS]
    model = expand_into_bits(model, expanded)

    equalities = given.matrix[rows]
    owner, row = defined[entry_rows(equalities)], entry_rows(equalities)
    is_pivot = equalities.indices == owner
    pivot = equalities.data[is_pivot]
    fixed = np.flatnonzero(~given.binary & (given.lower == given.upper))
    size = len(model.integer) + 1
    same = np.setdiff1d(np.arange(size), np.append(columns, fixed))
    parts = [
        Terms.of(same, same, ONE, 1),
        Terms.of(fixed, ONE, ONE, given.lower[fixed]),
        Terms.of(defined, ONE, ONE, snapped(given.row_upper[rows] / pivot)),
        Terms.of(owner, equalities.indices, ONE, snapped(-equalities.data / pivot[row])).select(~is_pivot),
    ]
    terms = Terms.joined(*parts, *([model.steps[-1].terms] if len(expanded) else []))
    affine = sparse.csr_array((terms.weight, (terms.owner, terms.first % size)), shape=(size, size))
    # Each squaring doubles the length of the chains of definitions that are resolved.
    while np.isin(affine.indices, np.append(columns, fixed)).any():
        lengths = np.bincount(entry_rows(affine), np.diff(affine.indptr)[affine.indices])
        _require_room(np.minimum(lengths, size).sum())
        affine = affine @ affine
    return model, affine, defined, rows


def _with_implied_bounds(model: Presolved, given: Problem) -> Presolved:
    """Modelling libraries often state an integer's bounds as rows, and a narrower range takes fewer bits."""
    linear = without_rows(given, np.flatnonzero(given.nonlinear_rows))
    box = Propagator(replace(linear, monomials=None)).propagate(given.box)
    if box is None:
        raise InfeasibleError
    general, added = given.integer & ~given.binary, (0, model.n_bits)
    lower = np.pad(np.where(general, box.lower, -np.inf), added)
    return narrow(model, lower, np.pad(np.where(general, box.upper, np.inf), added, constant_values=1))


def _too_wide(given: Problem, stranded: Ints, lower: Floats, upper: Floats) -> str:
    """Name an integer factor, or else an integer column in the equality of a continuous one."""
    wide = given.integer & (upper > lower + limits.FACTOR_RANGE)
    neighbours = given.matrix[np.flatnonzero(abs(given.matrix[:, stranded]).sum(axis=1))].indices
    suspects = np.concatenate([stranded, neighbours, np.flatnonzero(wide)])
    j = suspects[wide[suspects].argmax()]
    return (
        f"a product depends on the integer column {given.column_names[j]}, which lies in "
        f"[{lower[j]:.10g}, {upper[j]:.10g}]: give it bounds that are at most {limits.FACTOR_RANGE:,} apart"
    )


def _multiplied_out(short: Monomials, affine: sparse.csr_array, n_rows: int) -> tuple[Terms, Floats]:
    """The products' terms, and the rounding error that they bring to each row."""
    size = affine.shape[0]
    first, second = (affine[short.factors[side::2]] for side in (0, 1))
    term = entry_rows(first)
    keys, key = np.unique((short.row[term] + 1) * size + first.indices, return_inverse=True)
    # A row for each owner and first factor, so that one product of matrices adds up all like terms.
    left = sparse.csr_array((short.weight[term] * first.data, (key, term)), shape=(len(keys), len(short.row)))
    lengths = np.bincount(key, np.diff(second.indptr)[term], len(keys))
    _require_room(np.minimum(lengths, len(np.unique(second.indices))).sum() // 2)
    total, sizes = left @ second, abs(left) @ abs(second)
    inexact = ~np.logical_and.reduce([is_whole(part).all() for part in (left.data, second.data)])
    if inexact:
        total = sparse.csr_array(total.multiply(abs(total) > ROUNDING_NOISE * sizes))
    owner, factor = np.divmod(keys, size)
    at, numbers = entry_rows(total), np.append(np.arange(size - 1), ONE)
    terms = Terms.of(owner[at] + OBJECTIVE, numbers[factor[at]], numbers[total.indices], total.data)
    in_rows = np.bincount(owner, sizes.sum(axis=1), n_rows + 1)[1:].astype(float)
    return terms, rounding_error(in_rows, np.bincount(short.row + 1, minlength=n_rows + 1)[1:], not inexact)


def _require_room(terms: float) -> None:
    limits.require_within(int(terms), limits.NON_ZEROS, "non-zeros once the products are multiplied out")
