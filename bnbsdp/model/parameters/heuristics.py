"""The parameters of the primal heuristics and of their schedule. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Allowance:
    """What a search that runs beside the tree may take."""

    waiting: float  # it earns nothing until the tree has done this much work
    entry: float = 0.02  # it starts when it has earned this much
    share: float = 1.0  # once there is a solution, at most so much work for each unit of the tree's
    ripening: float  # the share grows to that until the tree has done this much work
    patience: float  # it halves once the search has done this much in vain, beyond what it did with success

    def ripeness(self, work: float) -> float:
        return min(work / self.ripening, 1.0) ** 2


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
    # So it is if more than this share of all the free columns is left, though without a solution it is tried.
    most_left: float = 0.9
    # In a mixed model with more entries than this, the first LP point is rounded and repaired.
    repair_entries: int = 30_000

    # The searches beside the tree. On a linear model, annealing is one heuristic among many.
    annealing: Allowance = Allowance(waiting=0.5, share=2.0, ripening=0.5, patience=1.5)
    linear_annealing: Allowance = Allowance(waiting=1.0, ripening=1.5, patience=0.15, entry=0.03)
    weighting: Allowance = Allowance(waiting=0.25, share=0.5, ripening=1.5, patience=0.05)
    neighbourhoods: Allowance = Allowance(waiting=0.5, ripening=1.5, patience=0.5, entry=0.05)
    dense_neighbourhoods: Allowance = Allowance(waiting=2.0, share=0.1, ripening=5.0, patience=0.2, entry=0.2)
    lp_annealing: Allowance = Allowance(waiting=1.0, ripening=1.5, patience=0.4)
    patience_without_solution: float = 0.1
    barren_work: float = 10.0  # after so much work without a solution, they have their full share again
    # While there is no solution they take `share_without_solution`, and none ever gets less than this.
    least_share: float = 0.015
    # On a large model they do not wait, but get this much before the root.
    first_work: float = 0.03
    large_entries: int = 250_000
    large_columns: int = 110  # of a model with products
    # The bound is not stalled if it has closed this share of the gap in the second half of the run.
    brisk_closing: float = 0.35
    # A better solution earns back the work since the last one, up to this much.
    largest_refund: float = 0.5

    # Annealing: the sweeps of the first run, and the factor by which each run is longer than the last.
    first_sweeps: int = 100
    run_growth: float = 1.4
    # The share of the worsening moves that each kind of run takes at its start, and at its end.
    plain_run: tuple[float, float] = (0.15, 0.001)
    hot_run: tuple[float, float] = (0.45, 0.005)
    reheating: tuple[float, float] = (0.04, 0.001)
    # The same for annealing with LPs. It is left out where one sweep would take more than this work.
    lp_sweeps: int = 15
    lp_run: tuple[float, float] = (0.2, 0.02)
    lp_sweep_work: float = 0.05

    # Large neighbourhoods: the share of the integer columns that is freed at first, and at most.
    first_freed: float = 0.25
    most_freed: float = 0.7
    # The work that a sub-problem may take at first. It grows by this share of the work spent in vain.
    sub_mip_work: float = 0.1
    sub_mip_growth: float = 0.1
    # The most work of one attempt to complete or repair a start.
    start_work: float = 0.5
