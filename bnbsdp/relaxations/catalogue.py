"""The relaxations of one model: what each would cost, and whether the time and the memory allow it.

A relaxator is imported and built only when it is first asked for.
"""

from functools import cached_property
from typing import TYPE_CHECKING

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.decomposition import decomposition
from bnbsdp.relaxations.interface import Cost
from bnbsdp.relaxations.lp.size import cold_lp_cost
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.container import available_memory

if TYPE_CHECKING:
    from bnbsdp.relaxations.low_rank.relaxator import LowRankRelaxator
    from bnbsdp.relaxations.partition.relaxator import PartitionRelaxator
    from bnbsdp.relaxations.patterns.relaxator import PatternRelaxator
    from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

# No SDP with cuts is considered beyond this many free columns: one decomposition would take many seconds.
MOST_LIFTED_COLUMNS = 5000
# Below this many bytes a relaxation is taken to fit without asking the system.
SURELY_FITS = 200e6
# What a process takes before any relaxation: so much, and so much for each entry and product of the model.
PROCESS_BYTES, TERM_BYTES = 200e6, 200
# What a listed pattern takes while a node is priced.
PATTERN_BYTES = 120
# Even a limit that is too small for those leaves this share of itself to a relaxation.
LEAST_ROOM = 0.1


class Catalogue:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._tuning = problem, options, options.parameters.selection

    @cached_property
    def sdp(self) -> "SdpRelaxator | PartitionRelaxator":
        if self._problem.partition:
            from bnbsdp.relaxations.partition.relaxator import PartitionRelaxator

            return PartitionRelaxator(self._problem, self._options)
        from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

        return SdpRelaxator(self._problem, self._options)

    @cached_property
    def low_rank(self) -> "LowRankRelaxator":
        from bnbsdp.relaxations.low_rank.relaxator import LowRankRelaxator

        return LowRankRelaxator(self._problem, self._options)

    @cached_property
    def patterns(self) -> "PatternRelaxator":
        """Only for a model that has a decomposition."""
        from bnbsdp.relaxations.patterns.relaxator import PatternRelaxator

        found = decomposition(self._problem, self._options.parameters.patterns)
        assert found is not None
        return PatternRelaxator(self._problem, found, self._options)

    @cached_property
    def has_low_rank(self) -> bool:
        """Whether the model is large and quadratic enough for that bound. A certificate cannot follow it."""
        problem, options = self._problem, self._options
        columns = int(problem.binary[problem.box.free].sum())
        suits = options.parameters.low_rank.least_order <= columns + 1 and columns <= len(problem.pairs)
        return suits and not (options.provable or problem.partition or options.bound == "lp")

    @cached_property
    def lp_cost(self) -> Cost:
        return cold_lp_cost(self._problem, self._options)

    @property
    def model_bytes(self) -> int:
        return int(TERM_BYTES * (self._problem.matrix.nnz + len(self._problem.pairs)))

    @property
    def lp_is_huge(self) -> bool:
        """HiGHS cannot be stopped within one call, and on such an LP that may outlast any limit."""
        return len(self._problem.pairs) > self._tuning.huge_products or not self.fits(self.lp_cost.bytes)

    def sdp_refusal(self, box: Box, budget: Budget) -> str | None:
        """Why the SDP with cuts is not to be started on this box, for the log."""
        if len(box.free) > MOST_LIFTED_COLUMNS:
            return f"an SDP with cuts over {len(box.free)} columns would be too large"
        work, size = self.sdp.estimate(box)
        if not self.fits(size):
            return f"the SDP with cuts would need about {size / 1e6:.0f} MB, which is too much"
        if self.is_late(work, budget):
            return "the SDP with cuts would not get far within the time limit"
        return None

    def is_late(self, sdp_work: float, budget: Budget) -> bool:
        """An SDP that cannot finish is still of use, if there is time for its first rounds."""
        return self._tuning.useful_share * sdp_work > budget.seconds_left

    def fits(self, size: float) -> bool:
        if self._options.memory_limit is not None:
            limit = self._options.memory_limit * 1e6
            if size > max(limit - PROCESS_BYTES - self.model_bytes, LEAST_ROOM * limit):
                return False
        return size <= SURELY_FITS or size <= available_memory() / 2
