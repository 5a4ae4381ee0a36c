"""Product recovery: from a linear model with a column for each product to the small quadratic model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.edits import InfeasibleError, normalise_columns
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.bookkeeping import substitute_bookkeeping
from bnbsdp.presolve.recovery.extra_rows import recover_past_extra_rows
from bnbsdp.presolve.recovery.helper_columns import recover_helper_columns
from bnbsdp.presolve.recovery.pair_products import recover_binary_pairs, recover_colours
from bnbsdp.presolve.recovery.summed_equalities import recover_summed_equalities
from bnbsdp.presolve.recovery.summed_products import recover_summed_products
from bnbsdp.presolve.recovery.summed_switches import with_switches_split
from bnbsdp.presolve.reductions.rows import drop_redundant_rows, singleton_rows_to_bounds
from bnbsdp.runtime.budget import Budget

Rule = Callable[[Presolved, Budget], Presolved]
RULES: tuple[Rule, ...] = (
    recover_binary_pairs,
    recover_colours,
    recover_summed_products,
    substitute_bookkeeping,
)
KINDS = {"pair": "as products of two factors", "sum": "as summed products", "row": "defined by a row"}


def recover_products(problem: Problem, budget: Budget) -> Presolved:
    """The model with its hidden products recovered, however few, and no other reduction."""
    model = Presolved.unchanged(problem)
    try:
        return recover(singleton_rows_to_bounds(normalise_columns(model), budget), budget)
    except InfeasibleError:
        return replace(model, infeasible=True)


def pays(problem: Problem, recovered: Presolved) -> bool:
    """Whether recovery removed over half of the columns, or the last one that is not binary."""
    return not recovered.infeasible and (
        2 * recovered.recovered_columns > problem.n_columns or _became_binary(problem, recovered.problem)
    )


def recover(model: Presolved, budget: Budget, provable: bool = False) -> Presolved:
    """`provable` keeps to the rules that a certificate's checker can follow."""
    if provable:
        return _by_rules(RULES, model, budget)
    found = _by_all_rules(model, budget)
    half = model.problem.n_columns / 2
    if found.recovered_columns > half or (split := with_switches_split(model)) is model:
        return found
    after_split = _by_all_rules(split, budget)
    return after_split if after_split.recovered_columns > half else found


def _by_all_rules(model: Presolved, budget: Budget) -> Presolved:
    plain = _by_rules((recover_summed_equalities, recover_helper_columns, *RULES), model, budget)
    return recover_past_extra_rows(model, plain, partial(_by_rules, RULES), budget)


def _by_rules(rules: Sequence[Rule], model: Presolved, budget: Budget) -> Presolved:
    """Apply the rules until none finds anything. Bookkeeping is undone unless it leads somewhere."""
    start = best = model
    for _ in range(model.parameters.recovery_rounds):
        reduced = _first_find(rules, model, budget)
        if reduced is None:
            break
        model = drop_redundant_rows(reduced, budget)
        if model.steps[-1].rule != "row" or model.problem.binary.all():
            best = model
        elif len(model.steps) - len(best.steps) > model.parameters.recovery_layers:
            break
    return replace(best, recovered_columns=start.problem.n_columns - best.problem.n_columns)


def _first_find(rules: Sequence[Rule], model: Presolved, budget: Budget) -> Presolved | None:
    for rule in rules:
        if not budget.exhausted and (reduced := rule(model, budget)) is not model:
            return reduced
    return None


def recover_if_worthwhile(model: Presolved, budget: Budget, provable: bool = False) -> Presolved:
    """Recover the products where a search gains by it, and say so."""
    before, recovered = model.problem, recover(model, budget, provable)
    steps = recovered.steps[len(model.steps) :]
    products = sum(len(np.unique(step.terms.owner[step.terms.second >= 0])) for step in steps)
    many = products >= max(1, model.parameters.recovery_share * before.n_columns)
    if not many and not _became_binary(before, recovered.problem):
        return model
    counts = {
        kind: sum(len(step.columns) for step in steps if step.rule == rule) for rule, kind in KINDS.items()
    }
    found = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    budget.note(f"recovered {recovered.recovered_columns} of {before.n_columns} columns: {found}")
    return recovered


def _became_binary(before: Problem, after: Problem) -> bool:
    return bool(after.binary.all() and not (before.binary | (before.lower == before.upper)).all())
