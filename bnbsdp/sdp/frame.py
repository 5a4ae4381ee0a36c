"""Coordinates in which ADMM converges sooner.

A congruence keeps the semidefinite cone but changes the distance that ADMM projects in. Where the solution
leans far to one side (few ones among many columns), moving one mean shifts a whole row of Y, and the method
crawls. With z_0 = weight * s_0 and z_i = (s_i - centre_i s_0) / spread_i, it shifts one entry.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnbsdp.model.arrays import Floats, Ints
from bnbsdp.model.kernels import kernel
from bnbsdp.sdp.entry_rows import EntryRows
from bnbsdp.sdp.engine import unit_rows

T = dict(frame=1, t=6.0, tp=0, sp=0.0, floor=0.05, own=1, lean=1, snap=0)


@dataclass(frozen=True)
class Frame:
    """s = Pz, with centre[0] = 1 and spread[0] = 0. Primal matrices map by P, dual ones by its transpose."""

    centre: Floats
    spread: Floats
    weight: float
    home: Floats | None = None

    @classmethod
    def identity(cls, order: int) -> "Frame":
        first = np.eye(1, order)[0]
        return cls(first, 1 - first, 1.0)

    @classmethod
    def around(cls, factor: Floats, program) -> "Frame":
        """Centred on the solution with this factor."""
        vectors = unit_rows(factor.astype(np.float64))
        centre = np.clip(vectors @ vectors[0], -1, 1)
        variance = np.maximum(1 - centre**2, T["floor"])
        if len(centre) < 2 or not T["frame"]:
            return cls.identity(len(centre))
        spread = np.sqrt(variance) ** T["sp"] * np.sqrt(variance[1:].mean()) ** (1 - T["sp"])
        home = centre.copy()
        centre = T["own"] * centre + (1 - T["own"]) * centre[1:].mean()
        centre = np.clip(centre * T["lean"], -1, 1)
        if T["snap"] and program.products is not None:
            p = program.products
            lits = np.concatenate([p.first[p.equal], p.second[p.equal]])
            votes = np.asarray(p.table.linear[lits].sum(axis=0)).ravel() * 2
            centre = np.where(np.abs(votes) >= T["snap"], -np.sign(votes), centre)
        centre[0], spread[0] = 1, 0
        return cls(centre, spread, T["t"] * len(centre) ** T["tp"], home)

    @property
    def scale(self) -> float:
        return float(np.mean(self.spread[1:] ** 2) ** 2) if len(self.spread) > 1 else 1.0

    def drift(self, vectors: Floats) -> float:
        if self.home is None:
            return 0.0
        return float(np.sqrt(np.mean((vectors @ vectors[0] - self.home) ** 2))) / self.scale**0.25

    @cached_property
    def is_identity(self) -> bool:
        return self.weight == 1 and not self.centre[1:].any() and bool((self.spread[1:] == 1).all())

    @cached_property
    def _outward(self) -> Floats:
        matrix = np.diag(self.spread)
        matrix[:, 0] = self.centre / self.weight
        return matrix

    @cached_property
    def _inward(self) -> Floats:
        matrix = np.diag(np.concatenate([[self.weight], 1 / self.spread[1:]]))
        matrix[1:, 0] = -self.centre[1:] / self.spread[1:]
        return matrix

    def vectors_in(self, vectors: Floats) -> Floats:
        return vectors if self.is_identity else self._inward @ vectors

    def vectors_out(self, vectors: Floats) -> Floats:
        return vectors if self.is_identity else self._outward @ vectors

    def dual_in(self, matrix: Floats) -> Floats:
        return matrix if self.is_identity else self._outward.T @ matrix @ self._outward

    def dual_out(self, matrix: Floats) -> Floats:
        return matrix if self.is_identity else self._inward.T @ matrix @ self._inward

    def basis_in(self, basis: Floats) -> Floats:
        return basis if self.is_identity else np.linalg.qr(self._inward @ basis)[0]

    @cached_property
    def unit_diagonal(self) -> Floats:
        """The rows (slope, level) for which diag Y = 1 reads Z_ii + slope_i Z_0i = level_i."""
        centre, spread = self.centre[1:], self.spread[1:]
        rows = np.zeros((2, len(self.centre)), np.float32)
        rows[:, 1:] = 2 * centre / (spread * self.weight), (1 - centre**2) / spread**2
        rows[1, 0] = self.weight**2
        return rows

    def rows_in(self, rows: EntryRows) -> EntryRows:
        """The same constraints on Z, in float32; their multipliers keep their meaning."""
        order = len(self.centre)
        room = len(rows.places) + int(np.minimum(2 * np.diff(rows.starts), order).sum())
        starts, rhs = np.zeros_like(rows.starts), np.empty(len(rows.rhs), np.float32)
        places, values = np.empty(room, np.uint32), np.empty(room, np.float32)
        _recentre(
            (rows.starts, rows.places, rows.values, rows.rhs),
            (self.centre, self.spread, self.weight),
            np.zeros(order),
            np.zeros(order, np.uint32),
            (starts, places, values, rhs),
        )
        return EntryRows(starts, places, values, rhs, rows.equal)


@kernel
def _recentre(
    rows: tuple[Ints, Ints, Floats, Floats],
    frame: tuple[Floats, Floats, float],
    border: Floats,
    touched: Ints,
    result: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """Y_ij = c_i c_j + (c_j s_i Z_0i + c_i s_j Z_0j) / weight + s_i s_j Z_ij, for centres c and spreads s."""
    starts, places, values, rhs = rows
    centre, spread, weight = frame
    new_starts, new_places, new_values, new_rhs = result
    order = np.uint32(len(centre))
    seen = np.full(order, -1)
    count = 0
    for k in range(len(rhs)):
        constant, n_touched = 0.0, 0
        for e in range(starts[k], starts[k + 1]):
            i = np.uint32(places[e] // order)
            j = np.uint32(places[e] - i * order)
            constant += 2 * values[e] * centre[i] * centre[j]
            for near, far in ((i, j), (j, i)):
                if seen[near] != k:
                    seen[near] = k
                    border[near] = 0
                    touched[n_touched] = near
                    n_touched += 1
                border[near] += values[e] * centre[far]
            if i > 0:
                new_places[count] = places[e]
                new_values[count] = values[e] * spread[i] * spread[j]
                count += 1
        for t in range(n_touched):
            if touched[t] > 0 and border[touched[t]] != 0:
                new_places[count] = touched[t]
                new_values[count] = border[touched[t]] * spread[touched[t]] / weight
                count += 1
        new_starts[k + 1] = count
        new_rhs[k] = rhs[k] - constant
