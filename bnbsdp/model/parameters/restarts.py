"""The parameters of restarts, and of the split into components. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class RestartParameters:
    # The search starts again once this share of the root's integer columns is fixed at every open node.
    fixed_share: float = 0.25
    # They must also be this share of all the columns, or the LP would stay as large as it is.
    removed_share: float = 0.05
    # A restart gives up the open nodes, so it is only done within this many nodes of the root.
    young_nodes: int = 500
    # A root with fewer integer columns is searched sooner than it is presolved again.
    fewest_columns: int = 50

    # Components with fewer columns than this count as small, and are first kept in one part.
    small_component: int = 25
    # What it costs to set up the search of one part.
    part_work: float = 0.02
    # A linear model is split at once if that costs no more than this. Otherwise it is first searched as a
    # whole, for as long as the split would take.
    free_work: float = 0.5
    # The parts take turns, so that all have a solution and a bound early. Each round's turns are longer.
    first_turn: float = 0.5
    turn_growth: float = 4
