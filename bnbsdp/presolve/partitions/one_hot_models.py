"""Models in which each item takes one of k interchangeable classes, rewritten with a column for each pair.

Products of two items must depend only on whether their classes are the same, and every linear row must be
repeated for each class. The rewritten model has no symmetry left, and its matrix has order n in place of nk.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.parameters.partition import PartitionParameters
from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.edits import InfeasibleError
from bnbsdp.presolve.one_hot import disjoint_sets, one_hot_rows
from bnbsdp.presolve.partitions.loads import Load, with_loads
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import components, entry_rows

# A row on the columns of one class: its items, their weights, and its limits with their tolerance.
_ClassRow = tuple[Ints, Floats, float, float]


class _PairTerms(NamedTuple):
    """Sums of products in terms of T. Sum 0 is the objective, and the quadratic rows follow."""

    owner: Ints
    first: Ints
    second: Ints
    weight: Floats  # of T[first, second]
    constants: Floats  # of each sum
    links: Ints  # two rows of columns: those above one another belong to one class


def rewrite_one_hot_model(model: Presolved, tuning: PartitionParameters) -> Presolved | None:
    """The model on pair columns, or None if it is no partition, or is better left as it is."""
    problem = model.problem
    if not len(problem.pairs) or not problem.n_rows or not problem.binary.all():
        return None
    sets = _item_sets(model, tuning.least_classes)
    n = len(sets)
    if n < 2 or n * (n - 1) > limits.COLUMNS:
        return None
    table = np.array(list(sets.values()))
    item = np.argsort(table, axis=None) // table.shape[1]
    terms = _pair_terms(problem, table, item)
    if terms is None or np.count_nonzero(terms.owner == 0) < tuning.least_pairs * n:
        return None
    class_rows = np.setdiff1d(np.flatnonzero(~problem.quadratic_rows), list(sets))
    if (colour := _colours(problem, table, class_rows, terms.links)) is None:
        return None
    if (rows := _rows_of_every_class(problem, class_rows, item, colour)) is None:
        return None
    names = [problem.row_names[row] for row in sets]
    if (rewritten := _on_pairs(problem, names, table.shape[1], terms, rows)) is None:
        return None
    table[item, colour] = np.arange(problem.n_columns)
    count = rewritten.n_columns
    return replace(
        model,
        problem=rewritten,
        columns=len(model.integer) + np.arange(count),
        rows=model.rows[problem.quadratic_rows],
        integer=np.append(model.integer, np.ones(count, bool)),
        n_bits=model.n_bits + count,
        one_hot=model.columns[table],
    )


def _item_sets(model: Presolved, least_classes: int) -> dict[int, Ints]:
    """One-hot sets of one size that hold every column once, by their rows; none if there are no such."""
    entries = model.entries
    rows = np.flatnonzero(one_hot_rows(entries) & (entries.row_length >= least_classes))
    if not len(rows):
        return {}
    size = np.bincount(entries.row_length[rows]).argmax()
    sets = disjoint_sets(entries, rows[entries.row_length[rows] == size])
    return sets if len(sets) * size == model.problem.n_columns else {}


def _pair_terms(problem: Problem, table: Ints, item: Ints) -> _PairTerms | None:
    """The k x k block of two items' products must have one value on a matching, and one off it."""
    (n, k), quadratic = table.shape, problem.quadratic_rows
    linear = sparse.vstack([sparse.csr_array(problem.cost[None]), problem.matrix[quadratic]], format="csr")
    if any((linear[:, table[:, c]] != linear[:, table[:, 0]]).nnz for c in range(1, k)):
        return None
    products = sparse.vstack(
        [sparse.csr_array(problem.pair_cost[None]), problem.pair_matrix[quadratic]]
    ).tocoo()
    a, b = problem.pairs[products.col].T
    a, b = np.where(item[a] < item[b], [a, b], [b, a])
    apart = item[a] != item[b]  # the product of two columns of one item is 0
    a, b, weight, owner = a[apart], b[apart], products.data[apart], products.row[apart].astype(np.int64)
    keys, block, counts = np.unique(
        (owner * n + item[a]) * n + item[b], return_inverse=True, return_counts=True
    )
    if not np.isin(counts, [k, k * (k - 1), k * k]).all():
        return None
    owners, first, second = np.unravel_index(keys, (linear.shape[0], n, n))

    # In a full block the matching is where the entries differ from the most common one.
    full, slot, off = np.flatnonzero(counts > k), np.argsort(table, axis=None) % k, np.zeros(len(keys))
    inside, dense = counts[block] > k, np.zeros((len(full), k, k))
    dense[np.searchsorted(full, block[inside]), slot[a[inside]], slot[b[inside]]] = weight[inside]
    off[full] = np.sort(dense.reshape(len(full), k * k), axis=1)[:, k * k // 2]
    which, c, d = np.nonzero(dense != off[full, None, None])
    links = np.hstack(
        [[a[~inside], b[~inside]], [table[first[full[which]], c], table[second[full[which]], d]]]
    )
    block, weight = np.append(block[~inside], full[which]), np.append(weight[~inside], dense[which, c, d])
    on = off.copy()
    on[block] = weight
    if (on[block] != weight).any() or (np.bincount(block) % k).any():
        return None
    constants = linear[:, table[:, 0]].sum(axis=1) + np.bincount(owners, off, linear.shape[0])
    return _PairTerms(owners, first, second, on - off, constants, links)


def _colours(problem: Problem, table: Ints, class_rows: Ints, links: Ints) -> Ints | None:
    """The class of each column, if products and rows tie no two columns of an item to the same one."""
    rows, (n, k) = problem.matrix[class_rows], table.shape
    first, second = np.hstack([links, [rows.indices, rows.indices[rows.indptr[entry_rows(rows)]]]])
    component = components(first, second, n * k)
    colour: Ints = np.unique(component[table], return_index=True)[1][component] % k
    return colour if (np.sort(colour[table], axis=1) == np.arange(k)).all() else None


def _rows_of_every_class(
    problem: Problem, class_rows: Ints, item: Ints, colour: Ints
) -> list[_ClassRow] | None:
    """The distinct rows; None if a class lacks one of them."""
    matrix, classes = problem.matrix, defaultdict(set)
    found: dict[object, _ClassRow] = {}
    for row in class_rows.tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        order = np.argsort(item[matrix.indices[span]])
        columns, weights = matrix.indices[span][order], matrix.data[span][order]
        if not len(columns):
            return None
        # Dividing by the first weight makes copies alike that differ in scale or sign.
        lower, upper = sorted([problem.row_lower[row] / weights[0], problem.row_upper[row] / weights[0]])
        slack, weights = problem.row_tolerance[row] / abs(weights[0]), weights / weights[0]
        key = item[columns].tobytes(), weights.tobytes(), lower, upper
        classes[key].add(colour[columns[0]])
        if key not in found or upper + slack > found[key][3] or lower - slack < found[key][2]:
            found[key] = item[columns], weights, lower - slack, upper + slack
    every = colour.max() + 1
    return list(found.values()) if all(len(each) == every for each in classes.values()) else None


def _on_pairs(
    problem: Problem,
    names: list[str],
    k: int,
    terms: _PairTerms,
    rows: list[_ClassRow],
) -> Problem | None:
    n = len(names)
    partition, loads, all_used = Partition.of(n, k), [], False
    lower, upper = np.zeros(len(partition.ends)), np.ones(len(partition.ends))
    for items, weights, least, most in rows:
        if len(items) == 2 and least <= 0 <= most:
            # Two items that are apart put each of their weights alone into some class.
            column = partition.columns[items[0], items[1]]
            upper[column] *= least <= weights.sum() <= most
            lower[column] = max(lower[column], weights.min() < least or weights.max() > most)
        elif weights.min() < 0:
            return None
        elif least <= 0 and weights.max() <= most < np.sort(weights)[:2].sum():
            clique = partition.columns[np.ix_(items, items)]
            upper[clique[clique >= 0]] = 0
        else:
            loads.append(Load(np.bincount(items, weights, n).astype(float), least, most))
            all_used |= bool(least > 0)
    if (lower > upper).any() or (all_used and k > n):
        raise InfeasibleError
    entries = terms.weight, (terms.owner, partition.columns[terms.first, terms.second])
    sums, quadratic = canonical(entries, (len(terms.constants), len(lower))), problem.quadratic_rows
    return assemble(
        sums[[0]].toarray()[0],
        sums[1:],
        problem.row_lower[quadratic] - terms.constants[1:],
        problem.row_upper[quadratic] - terms.constants[1:],
        lower=lower,
        upper=upper,
        column_names=[f"{names[i]} with {names[j]}" for i, j in partition.ends.tolist()],
        row_names=[problem.row_names[row] for row in np.flatnonzero(quadratic)],
        constant=problem.constant + float(terms.constants[0]),
        name=problem.name,
        inherited_tolerance=problem.row_tolerance[quadratic],
        partition=with_loads(replace(partition, all_used=all_used), loads),
    )
