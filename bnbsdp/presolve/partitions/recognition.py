"""The two ways in which presolve finds a partition, and when the options let it.

A model that carries a partition is not reduced further: the other reductions read only the listed rows.
"""

from bnbsdp.model.options import Options
from bnbsdp.presolve.partitions.one_hot_models import rewrite_one_hot_model
from bnbsdp.presolve.partitions.pair_models import recognise_pair_model
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget


def by_transitivity(model: Presolved, options: Options, budget: Budget) -> Presolved | None:
    if model.problem.partition:
        return model
    if not _is_wanted(options):
        return None
    return _announced(recognise_pair_model(model, options.provable, budget), "transitivity rows", budget)


def by_one_hot_sets(model: Presolved, options: Options, budget: Budget) -> Presolved | None:
    """The rewriting keeps only one numbering of each partition's classes."""
    if not _is_wanted(options) or not options.dual_reductions:
        return None
    return _announced(rewrite_one_hot_model(model, options.parameters.partition), "one-hot sets", budget)


def _is_wanted(options: Options) -> bool:
    """Whoever asks for LP bounds, or says how to lift the columns, gets that relaxation."""
    chosen = options.lift or options.first is not None or options.second is not None
    return options.presolve and options.bound != "lp" and not chosen


def _announced(model: Presolved | None, source: str, budget: Budget) -> Presolved | None:
    if model is not None and (partition := model.problem.partition):
        count = f"{'' if partition.all_used else 'at most '}{partition.classes}"
        into = f" into {count} classes" if partition.classes < partition.n_items else ""
        budget.note(f"the {source} describe a partition of {partition.n_items} items{into}")
    return model
