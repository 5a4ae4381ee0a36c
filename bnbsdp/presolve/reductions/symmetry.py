"""Breaking the two symmetries that dense models have: x -> 1 - x, and interchangeable colours."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from bnbsdp.model.cost_steps import common_step
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.presolve.edits import amend, fix
from bnbsdp.presolve.one_hot import disjoint_sets, one_hot_rows
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.reductions.colour_switches import SwitchOrder
from bnbsdp.presolve.reductions.exact_symmetry import keeps_rows, mirrored, swapped
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows, incidence

# Two coefficients or rows count as equal if they differ by this share of their size.
ALIKE = 1e-13
# Each colour costs one comparison of the whole model.
MOST_COLOURS = 64
# A colour's columns are followed through at most this many rows and products from the first item.
MOST_LINKS = 30


def break_mirror_symmetry(model: Presolved, budget: Budget, exactly: bool = False) -> Presolved:
    """If x -> 1 - x maps the model to itself, set the upper bound of the heaviest column to 0.

    A certificate needs the rows to be mapped `exactly`, as decimals.
    """
    problem, entries = model.problem, model.entries
    if not problem.n_columns or not problem.binary.all():
        return model
    weight = entries.per_factor(np.abs(problem.pair_cost))
    if not _is_rounding(problem, 2 * problem.cost + entries.per_factor(problem.pair_cost), weight):
        return model
    if not all(_same_rows(problem, x, 1 - x) for x in _generic_points(problem)):
        return model
    if (exactly or _has_large_rows(problem)) and not keeps_rows(problem, mirrored):
        return model
    column = np.lexsort((entries.column_length, weight))[-1]
    budget.note(f"the model is symmetric under x -> 1 - x: fixed {problem.column_names[column]} at 0")
    return amend(model, upper=problem.box.narrowed(column, 0, 0).upper)


def break_colour_symmetry(model: Presolved, budget: Budget) -> Presolved:
    """Where items take one of several interchangeable colours, let the t-th item take only the first t.

    Any solution can be recoloured so that the colours first appear in their order.
    """
    entries = model.entries
    rows = np.flatnonzero(one_hot_rows(entries) & (entries.row_length <= MOST_COLOURS))
    if len(rows) < 2:
        return model
    lengths = entries.row_length[rows]
    sets = disjoint_sets(entries, rows[lengths == np.bincount(lengths).argmax()])
    items = np.array([*sets.values()])
    late, count = _late_colours(model.problem, sets, None, budget)
    if not count and len((switches := SwitchOrder.of(entries, items)).rows):
        late, count = _late_colours(model.problem, sets, switches, budget)
    # In a quadratic assignment, an order of only some colours would fix very few columns, and hide other
    # symmetries from orbital branching.
    memberships = np.bincount(entries.column[np.isin(entries.row, rows)], minlength=model.problem.n_columns)
    is_assignment = len(model.problem.pairs) >= len(memberships) and memberships[items].min() > 1
    if is_assignment and count < items.shape[1]:
        return model
    if count:
        budget.note(f"{count} colours are interchangeable: ordered them by first use")
    return fix(model, "colours", late, 0.0)


def _late_colours(
    problem: Problem, sets: dict[int, Ints], switches: SwitchOrder | None, budget: Budget
) -> tuple[Ints, int]:
    """The columns that would take a colour before its turn, and the most colours that are interchangeable."""
    ordering = np.zeros(0, int) if switches is None else switches.rows
    items = np.array(list(sets.values()))
    count, holds_item = items.shape[1], abs(problem.matrix) @ np.isin(np.arange(problem.n_columns), items) > 0
    # A row that counts the colours in use would link them all.
    counting = np.flatnonzero(~holds_item & (np.diff(problem.matrix.indptr) == count) & (count > 2))
    links, problem = _links(problem, [*sets, *ordering, *counting]), without_rows(problem, ordering)
    items = _heaviest_first(links, items)
    # Where the links tell nothing, a column's place in its set is taken for its colour.
    for colours in (_linked_colours(links, items), items):
        if not (runs := _interchangeable_runs(problem, colours, budget)):
            continue
        first_items = min(int(np.isin(colours[:, 0], items).sum()), count)
        order: Ints | None = colours
        if switches is not None:
            order = switches.sorted_colours(problem, colours, first_items) if len(runs[0]) == count else None
        if order is not None:
            late = [order[:, run][np.triu_indices(first_items, 1, len(run))] for run in runs]
            return np.concatenate(late), max(map(len, runs))
    return np.zeros(0, int), 0


def _links(problem: Problem, left_out: list[int]) -> sparse.csr_array:
    """A row for each product and each other row, whose entries say how strongly it ties its columns."""
    rows = problem.matrix[np.setdiff1d(np.arange(problem.n_rows), left_out)]
    rows.data = 1.0 / np.diff(rows.indptr)[entry_rows(rows)]
    products = incidence(problem.pairs, problem.n_columns)
    products.data = np.repeat(np.sqrt(np.abs(problem.pair_cost)), 2)
    return sparse.vstack([rows, products], "csr")


def _heaviest_first(links: sparse.csr_array, items: Ints) -> Ints:
    """The items, each a row of columns, with the most tied first and then those most tied to the earlier."""

    def ties_to(columns: Ints) -> Floats:
        return (links.T @ (links @ np.isin(np.arange(links.shape[1]), columns)))[items].sum(axis=1)

    weight, order = ties_to(items), np.zeros(0, dtype=int)
    for _ in range(min(items.shape)):
        ties = ties_to(items[order])
        ties[order] = -np.inf
        order = np.append(order, np.lexsort((weight, ties.round(9)))[-1])
    return items[np.append(order, np.setdiff1d(np.arange(len(items)), order))]


def _linked_colours(links: sparse.csr_array, items: Ints) -> Ints:
    """One column of the result for each colour: all columns that are linked to the first item's.

    The items' columns come first, in their order. The result is empty if the colours meet or differ in shape.
    """
    n = links.shape[1]
    reached = np.arange(n)[:, None] == items[0]
    for _ in range(MOST_LINKS):
        before, reached = reached, reached | (links.T @ (links @ reached) > 0)
        if (before == reached).all() or reached.sum(axis=1).max() > 1:
            break
    sizes, in_item = reached.sum(axis=0), reached[items].sum(axis=1)
    if reached.sum(axis=1).max() > 1 or (sizes != sizes[0]).any() or (in_item != in_item[:, :1]).any():
        return items[:0]
    rank = np.arange(n) + len(items)
    rank[items] = np.arange(len(items))[:, None]
    by_rank = np.argsort(rank, kind="stable")
    return np.column_stack([by_rank[colour[by_rank]] for colour in reached.T])


def _interchangeable_runs(problem: Problem, colours: Ints, budget: Budget) -> list[list[int]]:
    """The runs of two or more successive colours in which any two may be swapped."""
    runs = [[0]]
    for a, b in pairwise(range(colours.shape[1] if len(colours) else 0)):
        swap = np.arange(problem.n_columns)
        swap[colours[:, a]], swap[colours[:, b]] = colours[:, b], colours[:, a]
        if not budget.exhausted and _is_symmetry(problem, swap, budget):
            runs[-1].append(b)
        else:
            runs.append([b])
    return [run for run in runs if len(run) > 1]


def _is_symmetry(problem: Problem, swap: Ints, budget: Budget) -> bool:
    """Whether exchanging each column j with swap[j] maps the model to itself."""
    if any((part != part[swap]).any() for part in (problem.lower, problem.upper, problem.integer)):
        return False
    if not _is_rounding(problem, problem.cost - problem.cost[swap], problem.cost):
        return False
    budget.spend(1e-3 + 2e-7 * (problem.matrix.nnz + len(problem.pairs)))
    costly = problem.pair_cost != 0
    pairs, weights = problem.pairs[costly].astype(np.int64), problem.pair_cost[costly]
    keys, images = (np.sort(each) @ [problem.n_columns, 1] for each in (pairs, swap[pairs]))
    before, after = np.argsort(keys), np.argsort(images)
    if (keys[before] != images[after]).any():
        return False
    if not _is_rounding(problem, weights[before] - weights[after], weights[before]):
        return False
    if not all(_same_rows(problem, x, x[swap]) for x in _generic_points(problem)):
        return False
    return not _has_large_rows(problem) or keeps_rows(problem, partial(swapped, swap.tolist()))


def _is_rounding(problem: Problem, changes: Floats, sizes: Floats) -> bool:
    """Whether these changes of costs of these sizes are mere rounding, and no step of the objective."""
    changes = np.abs(changes)
    if (changes > ALIKE * np.abs(sizes)).any():
        return False
    step = common_step(np.concatenate([problem.cost, problem.pair_cost])) if changes.any() else None
    return step is None or changes.max() < float(step) / 4


def _has_large_rows(problem: Problem) -> bool:
    """Whether rows that count as alike can differ by more than they may be violated."""
    sizes = abs(problem.matrix).sum(axis=1) + abs(problem.pair_matrix).sum(axis=1)
    return bool((ALIKE * sizes > FEASIBILITY).any())


def _generic_points(problem: Problem) -> Floats:
    """Fixed random points. Two different polynomials agree at one of them with probability zero."""
    return np.random.default_rng(0).random((3, problem.n_columns))


def _same_rows(problem: Problem, x: Floats, image: Floats) -> bool:
    """Whether the rows' slacks at two points are the same but for their order and each row's scale."""
    linear, quadratic = (abs(matrix).sum(axis=1) for matrix in (problem.matrix, problem.pair_matrix))
    scale = np.where(problem.quadratic_rows, quadratic, linear)
    scale[scale == 0] = 1.0

    def slacks(point: Floats) -> Floats:
        activity = problem.activity(point)
        return np.sort([activity - problem.row_lower, problem.row_upper - activity] / scale, axis=None)

    return np.allclose(slacks(x), slacks(image), ALIKE, ALIKE)
