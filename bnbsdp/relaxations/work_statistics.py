"""Where the work in a tree has gone, and what it has bought."""

from dataclasses import dataclass


@dataclass(slots=True)
class WorkStatistics:
    """Every field is a sum, so that tasks can carry them and the manager can add them up."""

    lp_nodes: float = 0.0
    lp_work: float = 0.0  # of the nodes' own LPs
    probing_work: float = 0.0  # of strong branching
    heuristic_work: float = 0.0
    branchings: float = 0.0
    branching_gain: float = 0.0  # the sum of the geometric means of the two children's gains
    unmeasured_nodes: float = 0.0  # bounded by the SDP alone, and left out of the `sdp_` fields
    unmeasured_work: float = 0.0
    sdp_nodes: float = 0.0
    sdp_work: float = 0.0
    sdp_saved: float = 0.0  # the LP work that the SDP bounds were worth, and any head start
    returns: float = 0.0  # how often the search has gone back to the root for an SDP bound

    @property
    def work_per_lp(self) -> float:
        return self.lp_work / max(self.lp_nodes, 1)

    def heuristic_debt(self, share: float) -> float:
        """What the heuristics have spent beyond this share of the LP's work."""
        return max(self.heuristic_work - share * (self.lp_work + self.probing_work), 0.0)

    @property
    def sdp_pays(self) -> bool:
        return self.sdp_saved > self.sdp_work
