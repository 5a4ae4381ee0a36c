"""What changes in the parameters where rows are lazy."""

from dataclasses import replace

from bnbsdp.model.parameters.heuristics import HeuristicParameters

_SEARCHES = ("annealing", "linear_annealing", "weighting", "neighbourhoods", "dense_neighbourhoods")

# Early on, the LP lacks most of its rows, and only whole points bring more. So dives are worth more than
# strong branching, and a local search, which would mostly find points that are refused, can wait.
FOR_LAZY_ROWS = {
    "branching.probing_work": 0.0,
    "heuristics.share_without_solution": 1.5,
    **{
        f"heuristics.{name}": replace(getattr(HeuristicParameters(), name), waiting=2.0) for name in _SEARCHES
    },
}
