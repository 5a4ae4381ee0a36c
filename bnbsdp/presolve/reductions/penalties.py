"""Rows that a QUBO holds as penalties, taken out of the objective where that provably keeps the optimum.

Whatever `penalty_guesses.py` finds, the objective is the penalties plus a rest. The rows replace them only
if one of two tests shows that an optimal point pays no penalty. Slack bits, which the rest does not hold,
then leave the model, and their row becomes a range.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows
from bnbsdp.presolve.edits import add_rows, fix, with_terms
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import OBJECTIVE, ONE, Terms, terms_of
from bnbsdp.presolve.presolved import THRESHOLD, Presolved, Step
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reductions.penalty_guesses import (
    Penalty,
    Rest,
    has_square,
    least_penalty_product,
    peel_sets,
    peel_squares,
)
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows

# The objective is held as a dense matrix, which no SDP bound could use beyond this order.
MOST_COLUMNS = 2000
# The nominal seconds that wrong guesses may waste.
MOST_WORK = 0.2
# The search for a point without penalty gives up after this many choices for each set, or weighted row.
CHOICES_PER_SET, CHOICES_PER_WEIGHTED_ROW = 40, 2000


@dataclass(frozen=True, slots=True)
class Rows:
    """The rows of some penalties, without their slack bits."""

    problem: Problem
    least_penalty: Floats  # for each row, what breaking it costs at least, and so does each further unit
    slack: list[Ints]  # for each row, the places of its slack bits among its members, the largest first


def recover_penalty_rows(model: Presolved, budget: Budget) -> Presolved:
    problem = model.problem
    if not len(problem.pairs) or problem.n_columns > MOST_COLUMNS or not problem.binary.all():
        return model
    budget = budget.portion(MOST_WORK)
    for penalties, rest in _guesses(problem, budget):
        rows = _rows_of(penalties, rest, model.entries)
        if _flips_repair(model, rows, rest):
            point = None
        elif (point := _better_than_penalised(model, rows, rest, budget)) is None:
            continue
        budget.note(f"penalties in the objective became rows: {len(penalties)}")
        return _as_rows(model, penalties, rows, rest, point)
    return model


def _guesses(problem: Problem, budget: Budget) -> Iterator[tuple[list[Penalty], Rest]]:
    """Plain sums alone; weighted sums alone; and plain sums in what those leave."""
    if (threshold := least_penalty_product(problem.pair_cost)) is not None:
        rest = Rest.of(problem)
        if sets := peel_sets(rest, threshold, budget):
            yield sets, rest
    if has_square(problem):
        rest = Rest.of(problem)
        if squares := peel_squares(rest, budget):
            yield squares, rest
            threshold = least_penalty_product(rest.products[rest.products != 0])
            if threshold is not None and (sets := peel_sets(rest, threshold, budget)):
                yield squares + sets, rest


def _rows_of(penalties: list[Penalty], rest: Rest, entries: Entries) -> Rows:
    """Idle members of one penalty are its slack bits, as far as their sums leave no gap."""
    n, members = len(rest.linear), np.concatenate([each.members for each in penalties])
    idle = (rest.linear == 0) & ~rest.products.any(axis=1) & entries.unblocked(1)
    idle &= (np.bincount(members, minlength=n) == 1) & (entries.column_length == 0)
    slack: list[Ints] = []
    values, limits = [], []
    for each in penalties:
        a, places = each.coefficients.copy(), np.flatnonzero(idle[each.members])
        places = places[np.argsort(np.abs(a[places]), kind="stable")]
        sizes = np.abs(a[places])
        places = places[np.logical_and.accumulate(sizes <= 1 + np.cumsum(sizes) - sizes)][::-1]
        limits.append((each.low - np.maximum(a[places], 0).sum(), each.high - np.minimum(a[places], 0).sum()))
        a[places] = 0
        slack.append(places)
        values.append(a)
    starts = np.cumsum([0, *map(len, values)])
    matrix = sparse.csr_array((np.concatenate(values), members, starts), shape=(len(penalties), n))
    least = np.array([each.weight * (1 + each.high - each.low) for each in penalties])
    return Rows(assemble(np.zeros(n), matrix, *np.array(limits).T), least, slack)


def _flips_repair(model: Presolved, rows: Rows, rest: Rest) -> bool:
    """Whether each flip that brings a sum nearer to its range saves as much as it can cost.

    Such flips must exist, and must neither pass the range nor harm another row.
    """
    problem, entries = rows.problem, Entries(rows.problem)
    least, most = entries.extreme(-1), entries.extreme(+1)
    if ((least > problem.row_upper) | (most < problem.row_lower)).any():
        return False
    row, column, rising = entries.row, entries.column, entries.value > 0
    too_high, too_low = (most > problem.row_upper)[row], (least < problem.row_lower)[row]
    passes = np.abs(entries.value) > 1 + (problem.row_upper - problem.row_lower)[row]
    for direction in (1, -1):
        helps, harms = np.where(rising == (direction > 0), [too_low, too_high], [too_high, too_low])
        cost = direction * rest.linear + np.maximum(direction * rest.products, 0).sum(axis=1)
        harmless = (entries.per_column(harms)[column] == harms) & ~(harms & passes)
        pays = (cost[column] <= rows.least_penalty[row]) & model.entries.unblocked(direction)[column]
        if (helps & ~(harmless & pays)).any():
            return False
    return True


def _better_than_penalised(model: Presolved, rows: Rows, rest: Rest, budget: Budget) -> Floats | None:
    """A feasible point without penalty that is as good as the least rest plus the least penalty."""
    own = rows.problem
    weighted = np.bincount(entry_rows(own.matrix), own.matrix.data != 1, own.n_rows) > 0
    choices = int(np.where(weighted, CHOICES_PER_WEIGHTED_ROW, CHOICES_PER_SET).sum())
    x = _point_of(with_rows(model.problem, own.matrix, own.row_upper, own.row_lower), rest, choices, budget)
    return x if x is not None and _excess(rest, x) <= rows.least_penalty.min() else None


def _excess(rest: Rest, x: Floats) -> float:
    """How far the rest at x is above the sum of its negative terms."""
    least = np.minimum(rest.linear, 0).sum() + np.minimum(rest.products, 0).sum() / 2
    return float(rest.linear @ x + x @ rest.products @ x / 2 - least)


def _point_of(rows: Problem, rest: Rest, choices: int, budget: Budget) -> Floats | None:
    """Depth-first search: the broken row with the fewest choices takes its largest, then cheapest column."""
    matrix, row, propagator = rows.matrix, entry_rows(rows.matrix), Propagator(rows)
    stack = [rows.box]
    for _ in range(choices):
        if not stack or budget.exhausted:
            break
        box = propagator.propagate(stack.pop())
        budget.spend(
            propagator.work + (box is not None) * (5e-5 + 1e-8 * (matrix.nnz + rows.pair_matrix.nnz))
        )
        if box is None:
            continue
        activity = rows.activity(box.lower)
        need = np.clip(activity, rows.row_lower, rows.row_upper) - activity
        need[np.abs(need) <= rows.tolerance.least] = 0
        if not need.any():
            return box.lower
        useful = (box.lower < box.upper)[matrix.indices] & (need[row] * matrix.data > 0)
        counts = np.where(need != 0, np.bincount(row, useful, rows.n_rows), np.inf)
        at = np.flatnonzero(useful & (row == counts.argmin()))
        columns = matrix.indices[at]
        price = rest.linear[columns] + rest.products[columns] @ box.lower
        for column in columns[np.lexsort((price, -np.abs(matrix.data[at])))[:1]]:
            stack += [box.narrowed(column, value, value) for value in (0, 1)]
    return None


def _as_rows(
    model: Presolved, penalties: list[Penalty], rows: Rows, rest: Rest, point: Floats | None
) -> Presolved:
    """A known point at which the rest is at its least is optimal, and need not be found again."""
    problem, kept = model.problem, np.ones(model.problem.n_columns, dtype=bool)
    names = [f"penalty {k + 1}" for k in range(len(penalties))]
    model = add_rows(model, rows.problem.matrix, rows.problem.row_lower, rows.problem.row_upper, names)
    for each, places in zip(penalties, rows.slack, strict=True):
        kept[each.members[places]] = False
    constant = problem.constant - sum(each.weight * each.low * each.high for each in penalties)
    i, j = np.nonzero(np.tril(rest.products))
    old = terms_of(model.problem)
    terms = Terms.joined(
        Terms.of(OBJECTIVE, ONE, ONE, constant),
        Terms.of(OBJECTIVE, np.flatnonzero(kept), ONE, rest.linear[kept]),
        Terms.of(OBJECTIVE, i, j, rest.products[i, j]),
        old.select(old.owner != OBJECTIVE),
    )
    steps = (*model.steps, *_slack_steps(penalties, rows.slack, model.columns))
    model = replace(
        model, problem=with_terms(model.problem, terms, kept), columns=model.columns[kept], steps=steps
    )
    if point is None or _excess(rest, point) > 0:
        return model
    return fix(model, "dual", np.arange(kept.sum()), point[kept])


def _slack_steps(penalties: list[Penalty], slack: list[Ints], original: Ints) -> Iterator[Step]:
    """From the largest slack bit down, each raises the row's sum if that can still stay within `high`."""
    for rank in reversed(range(max(map(len, slack)))):
        parts, bits = [], []
        for each, places in zip(penalties, slack, strict=True):
            if rank < len(places):
                a, columns, own = each.coefficients, original[each.members], places[rank]
                settled = np.delete(np.arange(len(a)), places[rank:])
                # The room that is left if this bit takes its larger value, and the smaller bits their least.
                room = each.high + 0.5 - max(a[own], 0) - np.minimum(a[places[rank + 1 :]], 0).sum()
                sign = np.sign(a[own])
                parts += [
                    Terms.of(columns[own], ONE, ONE, sign * room),
                    Terms.of(columns[own], columns[settled], ONE, -sign * a[settled]),
                ]
                bits.append(columns[own])
        yield Step(THRESHOLD, np.array(bits), Terms.joined(*parts))
