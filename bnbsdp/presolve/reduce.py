"""Presolve: the order in which the reductions run."""

from dataclasses import replace

from bnbsdp.model.budget import Budget
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.edits import InfeasibleError, tidy
from bnbsdp.presolve.presolved import Presolved

__all__ = ["Presolved", "presolve"]


def presolve(problem: Problem, options: Options, budget: Budget) -> Presolved:
    model = Presolved.unchanged(problem)
    try:
        return tidy(model)
    except InfeasibleError:
        return replace(model, infeasible=True)
