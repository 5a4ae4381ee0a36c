"""What a node of a partition model hands to its descendants, in which any indices may have merged."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.partition.lifting import BOUNDS, CUTS, ROWS, PartitionNode
from bnbsdp.relaxations.sdp.engine import AdmmState
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.node_setup import Inherited
from bnbsdp.relaxations.sdp.storage.entry_cuts import EntryCuts
from bnbsdp.relaxations.sdp.storage.interface import IndexMap, SavedCuts
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import F32


@dataclass(frozen=True)
class PartitionWarmStart:
    position: Ints  # each item's index in the parent's matrix
    state: AdmmState | None
    cuts: SavedCuts | None
    on_bounds: Floats  # the multipliers of the pair bounds
    row_numbers: Ints
    on_rows: Floats

    @classmethod
    def of(cls, node: PartitionNode, program: NodeSdp, state: AdmmState | None) -> "PartitionWarmStart":
        cuts = program.cuts[CUTS].saved() if CUTS in program.cuts else None
        on_rows = program.cuts[ROWS].multipliers if ROWS in program.cuts else np.zeros(0)
        on_bounds, used = program.cuts[BOUNDS].multipliers.astype(F32), on_rows != 0
        return cls(node.position, state, cuts, on_bounds, node.row_numbers[used], on_rows[used])

    @property
    def nbytes(self) -> int:
        matrices = () if self.state is None else (self.state.factor, self.state.slack)
        parts = (*matrices, self.position, self.cuts, self.on_bounds, self.row_numbers, self.on_rows)
        return sum(part.nbytes for part in parts if part is not None)

    def passed_to(self, node: PartitionNode) -> Inherited:
        """For a node whose box lies inside the parent's."""
        program, before = node.program, int(self.position.max()) + 1
        position = np.empty(before, np.int64)
        position[self.position] = node.position
        merging = np.eye(program.order, dtype=F32)[position]

        on_pairs = np.zeros((before, before), F32)
        on_pairs[~np.tri(before, dtype=bool)] = self.on_bounds
        on_pairs = merging.T @ (on_pairs + on_pairs.T) @ merging
        bounds = program.cuts[BOUNDS]
        assert isinstance(bounds, EntryCuts)
        cuts = {BOUNDS: bounds.with_multipliers(on_pairs.take(bounds.weights.indices).astype(float))}
        program = program.with_cuts(cuts)
        if len(node.row_numbers):
            on_rows = np.bincount(self.row_numbers, self.on_rows, node.row_numbers[-1] + 1)[node.row_numbers]
            program = program.with_cuts({ROWS: program.cuts[ROWS].with_multipliers(on_rows.astype(float))})
        if self.cuts and (passed := self.cuts.passed_to(None, IndexMap(position, np.ones(before)))):
            program = program.with_cuts({CUTS: passed})
        if self.state is None:
            return program, None
        factor = (merging / merging.sum(axis=0)).T @ self.state.factor
        return program, AdmmState(factor, merging.T @ self.state.slack @ merging, self.state.rho)
