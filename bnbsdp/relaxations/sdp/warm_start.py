"""What a child takes over from its parent: the matrices, the constraints and their multipliers."""

from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricCuts
from bnbsdp.relaxations.sdp.cuts.rlt import RltCuts
from bnbsdp.relaxations.sdp.engine import AdmmState
from bnbsdp.relaxations.sdp.lifting.forms import literal_forms
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedNode
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True)
class SdpWarmStart:
    free: Ints  # the parent's free columns
    start: AdmmState | None
    cuts: HypermetricCuts
    first: Ints
    second: Ints
    multipliers: Floats

    @classmethod
    def of(cls, free: Ints, program: NodeSdp, start: AdmmState | None) -> "SdpWarmStart":
        cuts = HypermetricCuts(*(array[program.cuts.multipliers != 0] for array in program.cuts.arrays))
        if program.products is None:
            return cls(free, start, cuts, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        active = program.products.chosen(program.products.multipliers != 0)
        return cls(free, start, cuts, active.first, active.second, active.multipliers)

    @property
    def nbytes(self) -> int:
        matrices = () if self.start is None else (self.start.factor, self.start.slack)
        return sum(
            a.nbytes for a in (*matrices, *self.cuts.arrays, self.first, self.second, self.multipliers)
        )

    def covers(self, free: Ints) -> bool:
        return bool(np.isin(free, self.free, assume_unique=True, kind="table").all())

    def passed_to(self, child: LiftedNode) -> tuple[NodeSdp, AdmmState | None]:
        position, sign = child.coordinates.seen_from(self.free)
        program = replace(child.program, cuts=self.cuts.substituted(position, sign))
        if program.products is not None:
            program = replace(program, products=self._products(child, program.products))
        return program, None if self.start is None else self.start.substituted(position, sign)

    def _products(self, child: LiftedNode, equalities: RltCuts) -> RltCuts:
        """The child's equalities and the inherited products that still say something, without repeats."""
        node, count = child.coordinates, equalities.table.linear.shape[0]
        successor = np.full(count, -1)
        for ids in (0, literal_forms(node.free), child.rows, equalities.first):
            successor[ids] = ids
        # A literal that has become 1 is the constant form; one that has become 0 takes its products along.
        fixed = np.flatnonzero(node.position == 0)
        successor[np.where(node.offset[fixed] == 1, 1 + 2 * fixed, 2 + 2 * fixed)] = 0
        first, second = successor[self.first], successor[self.second]
        keys = np.maximum(first, second) * count + np.minimum(first, second)
        own = equalities.first * count + equalities.second
        is_row = np.maximum(first, second) > 2 * len(node.position)
        keep = (np.minimum(first, second) >= 0) & (np.isin(keys, own) | (is_row & (self.multipliers > 0)))
        keys, place = np.unique(np.concatenate([own, keys[keep]]), return_inverse=True)
        equal = np.zeros(len(keys), bool)
        equal[place[: len(own)]] = True
        multipliers = np.bincount(place[len(own) :], self.multipliers[keep], len(keys)).astype(np.float64)
        return RltCuts(equalities.table, *np.divmod(keys, count), equal, multipliers)
