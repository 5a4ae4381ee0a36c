"""Presolve: the order in which the reductions run."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.decomposition import Bins, Classes, wanted_decomposition
from bnbsdp.presolve.edits import InfeasibleError, drop_rows, narrow, normalise_columns
from bnbsdp.presolve.partitions.recognition import by_one_hot_sets, by_transitivity
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.quadratisation import quadratise
from bnbsdp.presolve.recovery.bookkeeping import substitute_cheap_definitions
from bnbsdp.presolve.recovery.hints import rewrite_hint
from bnbsdp.presolve.recovery.inexact_rows import with_inexact_rows_widened
from bnbsdp.presolve.recovery.rounds import recover_if_worthwhile
from bnbsdp.presolve.reductions import big_m, duplicates, objective, rows, whole_rows
from bnbsdp.presolve.reductions.bin_count import count_bins
from bnbsdp.presolve.reductions.clique_merging import merge_cliques
from bnbsdp.presolve.reductions.few_integers import expand_few_integers
from bnbsdp.presolve.reductions.low_degree import eliminate_low_degree
from bnbsdp.presolve.reductions.penalties import recover_penalty_rows
from bnbsdp.presolve.reductions.probing import probe
from bnbsdp.presolve.reductions.symmetry import break_colour_symmetry, break_mirror_symmetry
from bnbsdp.runtime.budget import Budget

# A reduction returns the very model that it was given if it finds nothing.
Reduction = Callable[[Presolved, Budget], Presolved]

# Each of these reads the model a few times, and none favours one of two symmetric columns.
QUICK: tuple[Reduction, ...] = (
    rows.singleton_rows_to_bounds,
    rows.tighten_bounds,
    big_m.bound_by_dominance,
    big_m.tighten_big_m,
    rows.drop_redundant_rows,
    objective.fix_by_cost,
    objective.contract_dominant_pairs,
    eliminate_low_degree,
    objective.drop_conflicting_products,
    whole_rows.tabulate_small_quadratic_rows,
    duplicates.merge_parallel_rows,
    rows.tighten_coefficients,
    whole_rows.divide_by_gcd,
    substitute_cheap_definitions,
    objective.remove_multiples_of_equalities,
)
# These run once each. Symmetry goes before the greedy reductions, which would hide it.
SLOW: tuple[Reduction, ...] = (
    count_bins,
    break_colour_symmetry,
    break_mirror_symmetry,
    whole_rows.round_to_reachable_sums,
    duplicates.fix_dominated_columns,
    probe,
    merge_cliques,
)
# These keep an optimal point but may lose other feasible ones, so they need `Options.dual_reductions`.
DUAL: tuple[Reduction, ...] = (
    recover_penalty_rows,
    big_m.bound_by_dominance,
    objective.fix_by_cost,
    objective.contract_dominant_pairs,
    eliminate_low_degree,
    break_colour_symmetry,
    break_mirror_symmetry,
    duplicates.fix_dominated_columns,
)
# The nominal work of one reduction that finds nothing, for itself and for each entry; a find costs more.
PASS_WORK, ENTRY_WORK, REBUILD_FACTOR = 1e-4, 3e-8, 8


def presolve(problem: Problem, options: Options, budget: Budget) -> Presolved:
    """A smaller minimising model with the same optimum. Its integer columns with two values are binary."""
    model = replace(Presolved.unchanged(problem), parameters=options.parameters.presolve)
    model = replace(model, dual_reductions=options.dual_reductions)
    try:
        model = quadratise(model, budget)
        if partition := by_transitivity(model, options, budget):
            return partition
        if isinstance(wanted_decomposition(model.problem, options), Classes):
            return model
        model = normalise_columns(model)
        if not options.presolve:
            return model
        model = _provable(model, budget) if options.provable else _thorough(model, options, budget)
    except InfeasibleError:
        return replace(model, infeasible=True)
    return model


def presolve_again(model: Presolved, box: Box, options: Options, budget: Budget) -> Presolved:
    """The part of a presolved model that lies in the box, reduced further."""
    model = replace(model, parameters=options.parameters.presolve, dual_reductions=options.dual_reductions)
    try:
        return _thorough(normalise_columns(narrow(model, box.lower, box.upper)), options, budget, again=True)
    except InfeasibleError:
        return replace(model, infeasible=True)


def _provable(model: Presolved, budget: Budget) -> Presolved:
    """Only what a certificate can justify. The symmetry's column stays, fixed by its bounds."""
    recovered = recover_if_worthwhile(model, budget, provable=True)
    widened = with_inexact_rows_widened(model, recovered)
    return break_mirror_symmetry(recovered, budget, exactly=True) if widened is recovered else widened


def _thorough(model: Presolved, options: Options, budget: Budget, again: bool = False) -> Presolved:
    # Products go first, while their rows are as the modeller wrote them.
    model = recover_if_worthwhile(rows.singleton_rows_to_bounds(model, budget), budget)
    seconds = math.inf if options.time_limit is None else options.time_limit
    tuning = model.parameters
    budget = budget.portion(min(tuning.most_work, max(tuning.least_work, tuning.share_of_time * seconds)))
    while (reduced := _apply(recover_penalty_rows, model, budget)) is not model:
        model = reduced
    if partition := by_one_hot_sets(model, options, budget):
        return partition
    if isinstance(wanted_decomposition(model.problem, options), Bins):
        # Other reductions would join the blocks, and the patterns know all that they could find inside one.
        model = _without_idle_rows(_apply(break_colour_symmetry, model, budget))
        if wanted_decomposition(model.problem, options):
            return model
    if options.bound != "lp" and not again and (hint := rewrite_hint(model, budget)):
        budget.note(hint)
    model = _quick_rounds(model, budget)
    for reduction in SLOW:
        if (reduced := _apply(reduction, model, budget)) is not model:
            model = _quick_rounds(normalise_columns(reduced), budget)
    if options.bound != "lp" and (reduced := _apply(expand_few_integers, model, budget)) is not model:
        model = _quick_rounds(reduced, budget)
    return model


def _without_idle_rows(model: Presolved) -> Presolved:
    """Drop the rows that hold with no terms left. They would belong to no block."""
    problem = model.problem
    empty = (model.entries.row_length == 0) & ~problem.quadratic_rows
    return drop_rows(model, empty & (problem.row_lower <= 0) & (problem.row_upper >= 0))


def _quick_rounds(model: Presolved, budget: Budget) -> Presolved:
    """Take the quick reductions in turn until none of them finds anything."""
    idle = 0
    for reduction in islice(cycle(QUICK), model.parameters.rounds * len(QUICK)):
        before, model = model, _apply(reduction, model, budget)
        idle = idle + 1 if model is before else 0
        if idle == len(QUICK):
            break
    return model


def _apply(reduction: Reduction, model: Presolved, budget: Budget) -> Presolved:
    if budget.exhausted or (reduction in DUAL and not model.dual_reductions):
        return model
    problem, reduced = model.problem, reduction(model, budget)
    size = problem.matrix.nnz + problem.pair_matrix.nnz + len(problem.pairs) + problem.n_columns
    budget.spend((PASS_WORK + ENTRY_WORK * size) * (1 if reduced is model else REBUILD_FACTOR))
    return reduced
