"""Presolve: the order in which the reductions run."""

from dataclasses import replace

from bnbsdp.model.budget import Budget
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.edits import InfeasibleError, tidy
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.products import recover_if_worthwhile
from bnbsdp.presolve.rows import singleton_rows_to_bounds

__all__ = ["Presolved", "presolve"]


def presolve(problem: Problem, options: Options, budget: Budget) -> Presolved:
    model = Presolved.unchanged(problem)
    try:
        model = tidy(model)
        if not options.presolve:
            return model
        if not options.provable:
            model = singleton_rows_to_bounds(model, budget)
        return recover_if_worthwhile(model, budget)
    except InfeasibleError:
        return replace(model, infeasible=True)
