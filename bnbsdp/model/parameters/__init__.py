"""The tuning parameters, in one frozen group for each method.

They travel with `Options`, so that `scripts/benchmark.py --set group.name=value` can sweep them. They are
not part of the public interface. No setting may change an answer, only the time that it takes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from bnbsdp.model.parameters.convergence import ConvergenceParameters
from bnbsdp.model.parameters.engines import ASSIGNMENT_ADMM, AdmmParameters, IpmParameters
from bnbsdp.model.parameters.heuristics import HeuristicParameters
from bnbsdp.model.parameters.low_rank import LowRankParameters
from bnbsdp.model.parameters.lp import CycleParameters, LpCutParameters, PoolParameters, SimplexParameters
from bnbsdp.model.parameters.partition import PARTITION_ADMM, PARTITION_CUTTING, PartitionParameters
from bnbsdp.model.parameters.patterns import PatternParameters
from bnbsdp.model.parameters.presolve import PresolveParameters
from bnbsdp.model.parameters.restarts import RestartParameters
from bnbsdp.model.parameters.sdp import (
    ASSIGNMENT_CUTTING,
    CONSTRAINED_CUTTING,
    IPM_CUTTING,
    CuttingParameters,
    SdpParameters,
    SeparationParameters,
)
from bnbsdp.model.parameters.search import BranchingParameters, RootParameters
from bnbsdp.model.parameters.selection import SelectionParameters
from bnbsdp.util.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True)
class Parameters:
    admm: AdmmParameters = AdmmParameters()
    assignment_admm: AdmmParameters = ASSIGNMENT_ADMM
    assignment_cutting: CuttingParameters = ASSIGNMENT_CUTTING
    branching: BranchingParameters = BranchingParameters()
    constrained_cutting: CuttingParameters = CONSTRAINED_CUTTING
    convergence: ConvergenceParameters = ConvergenceParameters()
    cutting: CuttingParameters = CuttingParameters()
    cycles: CycleParameters = CycleParameters()
    heuristics: HeuristicParameters = HeuristicParameters()
    ipm: IpmParameters = IpmParameters()
    ipm_cutting: CuttingParameters = IPM_CUTTING
    low_rank: LowRankParameters = LowRankParameters()
    lp_cuts: LpCutParameters = LpCutParameters()
    partition: PartitionParameters = PartitionParameters()
    partition_admm: AdmmParameters = PARTITION_ADMM
    partition_cutting: CuttingParameters = PARTITION_CUTTING
    patterns: PatternParameters = PatternParameters()
    pool: PoolParameters = PoolParameters()
    presolve: PresolveParameters = PresolveParameters()
    restarts: RestartParameters = RestartParameters()
    root: RootParameters = RootParameters()
    sdp: SdpParameters = SdpParameters()
    selection: SelectionParameters = SelectionParameters()
    separation: SeparationParameters = SeparationParameters()
    simplex: SimplexParameters = SimplexParameters()

    def changed(self, settings: Mapping[str, Any]) -> "Parameters":
        """A copy with the settings, whose keys are `group.name`."""
        parameters = self
        for key, value in settings.items():
            group_name, _, name = key.partition(".")
            group = _member(parameters, group_name, key)
            _member(group, name, key)
            parameters = replace(parameters, **{group_name: replace(group, **{name: value})})
        return parameters


def _member(holder: Any, name: str, key: str) -> Any:
    names = [field.name for field in fields(holder)]
    if name not in names:
        raise InputError(f"unknown parameter {key!r}: {name!r} is none of {', '.join(names)}")
    return getattr(holder, name)
