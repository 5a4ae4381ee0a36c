"""Which model the levels bound: the given one, the presolved one, or that with its products recovered."""

from bnbsdp.comparison.results import Sizes
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.rounds import pays, recover_products
from bnbsdp.runtime.budget import Budget


def sizes_of(problem: Problem) -> Sizes:
    nonzeros = problem.matrix.nnz + problem.pair_matrix.nnz
    return Sizes(problem.n_columns, int(problem.binary.sum()), problem.n_rows, nonzeros, len(problem.pairs))


def with_products(model: Problem, wanted: bool | None, budget: Budget) -> Presolved | None:
    """The minimising model with its hidden products recovered; None if it is to be lifted as it is."""
    if wanted is False:
        return None
    recovered = recover_products(model, budget)
    # The rules also remove dominated columns, which alone is presolve and no reason to change the model.
    hidden = len(recovered.problem.pairs) > len(model.pairs) or not model.binary.all()
    if recovered.infeasible or not recovered.recovered_columns:
        return None
    return recovered if wanted or (hidden and pays(model, recovered)) else None
