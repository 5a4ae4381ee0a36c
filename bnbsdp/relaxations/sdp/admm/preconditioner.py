"""ADMM's preconditioner: coordinates in which it converges sooner.

A congruence keeps the semidefinite cone but changes the distance that ADMM projects in. Where the solution
leans far to one side (few ones among many columns), moving one mean shifts a whole row of Y, and the method
crawls. With z_0 = weight * s_0 and z_i = (s_i - centre_i s_0) / spread, it shifts one entry.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnbsdp.model.parameters.engines import AdmmParameters
from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel


@dataclass(frozen=True)
class Preconditioner:
    """s = Pz, with centre[0] = 1. Primal matrices map by P, and dual ones by its transpose."""

    centre: Floats
    spread: float
    weight: float

    @classmethod
    def identity(cls, order: int) -> "Preconditioner":
        return cls(np.eye(1, order)[0], 1.0, 1.0)

    @classmethod
    def around(cls, vectors: Floats, parameters: AdmmParameters) -> "Preconditioner":
        """Centred on the Gram matrix of these unit vectors, with a mean variance of 1."""
        centre = np.clip(vectors @ vectors[0], -1, 1).astype(np.float64)
        centre[0] = 1
        variance = np.maximum(1 - centre**2, parameters.least_variance).mean()
        if not parameters.own_variance:
            return cls(centre, math.sqrt(variance), parameters.first_weight)
        stretch = np.maximum(1 - centre**2, parameters.least_own_variance) ** (parameters.own_variance / 2)
        stretch /= math.sqrt(np.mean(stretch**2))
        stretch[0] = 1
        return StretchedPreconditioner(centre, math.sqrt(variance), parameters.first_weight, stretch)

    @property
    def spreads(self) -> float | Floats:
        """Of each index."""
        return self.spread

    @cached_property
    def is_identity(self) -> bool:
        return self.weight == self.spread == 1 and not self.centre[1:].any()

    def drift(self, vectors: Floats) -> float:
        """How far the means of these vectors are from the centre, in spreads."""
        return math.sqrt(np.mean((vectors @ vectors[0] - self.centre) ** 2)) / self.spread

    @cached_property
    def _outward(self) -> tuple[Floats, float]:
        """P is a multiple of I but for its first column, and so is its inverse."""
        return self.centre / self.weight, self.spread

    @cached_property
    def _inward(self) -> tuple[Floats, float]:
        return np.concatenate([[self.weight], -self.centre[1:] / self.spread]), 1 / self.spread

    def vectors_in(self, vectors: Floats) -> Floats:
        return vectors if self.is_identity else _times(*self._inward, vectors)

    def vectors_out(self, vectors: Floats) -> Floats:
        return vectors if self.is_identity else _times(*self._outward, vectors)

    def dual_in(self, matrix: Floats) -> Floats:
        return matrix if self.is_identity else _congruent(*self._outward, matrix)

    def dual_out(self, matrix: Floats) -> Floats:
        return matrix if self.is_identity else _congruent(*self._inward, matrix)

    def basis_in(self, basis: Floats) -> Floats:
        return np.linalg.qr(self.vectors_in(basis))[0]

    @cached_property
    def unit_diagonal(self) -> Floats:
        """The rows (slope, level) for which diag Y = 1 reads Z_ii + slope_i Z_0i = level_i."""
        slopes, levels = 2 * self.centre / (self.spread * self.weight), (1 - self.centre**2) / self.spread**2
        slopes[0], levels[0] = 0, self.weight**2
        return np.array([slopes, levels], np.float32)

    @cached_property
    def product_terms(self) -> Floats:
        """The rows (b, level, crowding) with which x_i x_j is Z_ij + b_j Z_0i + b_i Z_0j + level_i level_j.

        That is up to the factor `product_scales`. The products of index i all hold Z_0i. They can take their
        steps together, without overshooting, if `crowding` stands for b_j^2 in their norms.
        """
        levels = (1 + self.centre) / self.spreads
        slopes = levels / self.weight
        return np.array([slopes, levels, slopes * slopes[1:].sum()], np.float32)

    @cached_property
    def product_scales(self) -> Floats:
        """For 0 < i < j, row by row."""
        spreads = np.broadcast_to(self.spreads, len(self.centre))[1:]
        return np.outer(spreads, spreads)[~np.tri(len(spreads), dtype=bool)]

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


@dataclass(frozen=True)
class StretchedPreconditioner(Preconditioner):
    """Index i has the spread `spread * stretch[i]`, so that nearly fixed columns get their last digits."""

    stretch: Floats

    @property
    def spreads(self) -> Floats:
        return self.spread * self.stretch

    @cached_property
    def is_identity(self) -> bool:
        return False

    @cached_property
    def _outer(self) -> Floats:
        return np.outer(self.stretch, self.stretch).astype(np.float64)

    def vectors_in(self, vectors: Floats) -> Floats:
        return super().vectors_in(vectors) / self.stretch[:, None]

    def vectors_out(self, vectors: Floats) -> Floats:
        return super().vectors_out(vectors * self.stretch[:, None])

    def dual_in(self, matrix: Floats) -> Floats:
        return super().dual_in(matrix) * self._outer

    def dual_out(self, matrix: Floats) -> Floats:
        return super().dual_out(matrix / self._outer)

    @cached_property
    def unit_diagonal(self) -> Floats:
        return (super().unit_diagonal / np.array([self.stretch, self.stretch**2])).astype(np.float32)

    def rows_in(self, rows: EntryRows) -> EntryRows:
        rows = super().rows_in(rows)
        count = rows.starts[-1]
        rows.values[:count] *= self._outer.ravel()[rows.places[:count]]
        return rows


def _times(first_column: Floats, scale: float, vectors: Floats) -> Floats:
    image = np.outer(first_column, vectors[0])
    image[1:] += scale * vectors[1:]
    return image


def _congruent(first_column: Floats, scale: float, matrix: Floats) -> Floats:
    border = matrix @ first_column
    result = scale**2 * matrix
    result[0] = result[:, 0] = scale * border
    result[0, 0] = border @ first_column
    return result


@kernel
def _recentre(
    rows: tuple[Ints, Ints, Floats, Floats],
    preconditioner: tuple[Floats, float, float],
    border: Floats,
    touched: Ints,
    result: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """Y_ij = c_i c_j + (c_j Z_0i + c_i Z_0j) spread / weight + spread^2 Z_ij, less the terms in Z_00."""
    starts, places, values, rhs = rows
    centre, spread, weight = preconditioner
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
                new_values[count] = values[e] * spread * spread
                count += 1
        for t in range(n_touched):
            if touched[t] > 0 and border[touched[t]] != 0:
                new_places[count] = touched[t]
                new_values[count] = border[touched[t]] * spread / weight
                count += 1
        new_starts[k + 1] = count
        new_rhs[k] = rhs[k] - constant
