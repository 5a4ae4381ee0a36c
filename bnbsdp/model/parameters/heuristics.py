"""The parameters of the primal heuristics and of their schedule. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class HeuristicParameters:
    # In the tree, the heuristics that follow an LP may take this share of the LP's work.
    share: float = 0.08
    share_without_solution: float = 0.25
    # One run may take this much work, plus that of `run_lps` node LPs.
    run_work: float = 0.02
    run_lps: float = 60
    # The root takes this many turns of the table; any other node takes one.
    root_turns: int = 3
    # The tabu search that improves a rounded LP point: its most work, and its most moves for each column.
    tabu_work: float = 0.02
    tabu_moves: int = 3
    # With a smaller share of the free integer columns fixed, a neighbourhood is about as hard as the model.
    least_fixed: float = 0.4
