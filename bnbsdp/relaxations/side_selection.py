"""Whether the SDP is of use to a model with side columns: free columns that are not binary."""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.options import Options
from bnbsdp.model.parameters.selection import SelectionParameters
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.presolve.side_ranges import side_columns


class SideVerdict(NamedTuple):
    refusal: str | None = None  # why no SDP is to be used, for the log
    needs_lp: bool = False  # the SDP alone would see too little of the model, or be too large


def judge_side_columns(problem: Problem, options: Options) -> SideVerdict:
    """Unless it is asked for, the SDP needs many products or dense conflicts: the LP serves the others."""
    side, tuning = side_columns(problem), options.parameters.selection
    if not (count := np.count_nonzero(side)):
        return SideVerdict()
    binaries = len(problem.box.free) - int(count)
    which = f"{count} column(s), such as {problem.column_names[side.argmax()]}, are not binary"
    if options.provable:
        return SideVerdict(f"{which}, and a certificate can lift only binary ones")
    few = count <= tuning.side_share * binaries
    suits = len(problem.pairs) >= binaries or (few and _is_packing_with_slacks(problem, binaries, tuning))
    if not binaries or (options.bound == "auto" and not suits):
        return SideVerdict(f"{which}, and there are few products of binary ones")

    from bnbsdp.relaxations.sdp.lifting.sides import SideColumns

    ranged = SideColumns(problem).ranged(problem.box)
    if ranged.bottomless:
        return SideVerdict(f"{which}, and no bound on their cost follows from single rows")
    return SideVerdict(needs_lp=not few or bool(ranged.left_out.any()))


def _is_packing_with_slacks(problem: Problem, binaries: int, tuning: SelectionParameters) -> bool:
    """Dense conflicts, and side columns in few rows. In many rows they are the model's core, as in a tour."""
    if np.count_nonzero(abs(problem.matrix) @ side_columns(problem)) > tuning.side_share * binaries:
        return False
    return ConflictGraph.of(problem, problem.box).packed_pairs() >= tuning.dense_conflicts * binaries**2 / 2
