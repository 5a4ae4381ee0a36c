"""The parameters of restarts. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class RestartParameters:
    # The search starts again once this share of the root's integer columns is fixed at every open node.
    fixed_share: float = 0.25
    # A restart gives up the open nodes, so it is only done within this many nodes of the root.
    young_nodes: int = 500
    # A root with fewer integer columns is searched sooner than it is presolved again.
    fewest_columns: int = 50
