"""The bound that holds for any multipliers, and the only figure that prunes.

Let S be the Lagrangian's matrix with any diagonal d. Every feasible Y has trace N and Y_00 = 1, so for any
shift delta that makes the quadratic convex,

    objective >= constant - sum d - N delta + min { s'(S + delta I)s : s_0 = 1, s in the subspace }.

The best delta solves a trust-region problem. The result is never below the textbook figure
constant - sum d + N lambda_min(W'SW), and equals it for the diagonal that `SafeBound.diagonal` returns.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.arrays import Floats
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.sdp.admm import spectrum
from bnbsdp.sdp.unit_program import Lagrangian, Subspace

# Backward errors of the sums and of LAPACK, in units of epsilon times order times the terms' size.
_ROUNDING = 4.0
_NEWTON_STEPS = 12
# Shifts past the best one, in units of gap / order: a larger shift costs bound but stiffens every column.
_PROBING_SHIFTS = np.array([0.02, 0.25, 1.0, 4.0])


@dataclass(frozen=True)
class SafeBound:
    """On the subspace, with s = anchor + axes w, the quadratic is level + 2 slopes.w + curvatures.w^2."""

    lagrangian: Lagrangian
    slack_diagonal: Floats
    condition: float
    anchor: Floats
    axes: Floats
    level: float
    slopes: Floats
    curvatures: Floats

    @classmethod
    def of(cls, lagrangian: Lagrangian, slack_diagonal: Floats, subspace: Subspace | None) -> "SafeBound":
        """Raises LinAlgError if the multipliers are not finite."""
        order = len(slack_diagonal)
        slack = lagrangian.matrix + np.diag(slack_diagonal)
        if subspace is None:
            anchor, condition = np.eye(1, order)[0], 1.0
            curvatures, vectors = spectrum(slack[1:, 1:])
            axes = np.vstack([np.zeros(order - 1), vectors])
        else:
            anchor, condition = subspace.basis[:, 0] / subspace.basis[0, 0], subspace.condition
            curvatures, axes = spectrum(slack, subspace.basis[:, 1:])
        pull = slack @ anchor
        return cls(
            lagrangian, slack_diagonal, condition, anchor, axes, anchor @ pull, pull @ axes, curvatures
        )

    @property
    def order(self) -> int:
        return len(self.anchor)

    @property
    def _radius_squared(self) -> float:
        return float(self.order - self.anchor @ self.anchor)

    def _allowance(self, shift: float) -> float:
        diagonal = np.abs(self.slack_diagonal).sum() + self.order * abs(shift)
        return float(
            _ROUNDING * EPSILON * self.order * self.condition * (self.lagrangian.magnitude + diagonal)
        )

    def best_shift(self) -> float:
        """Newton's method on 1 / |w| = 1 / radius, which rises to the root from the left."""
        if not len(self.curvatures):
            return 0.0
        radius = math.sqrt(max(self._radius_squared, 1e-12))
        convex = self._allowance(self.curvatures[0]) / self.order - self.curvatures[0] + 1e-100
        shift = max(convex, (np.abs(self.slopes) / radius - self.curvatures).max())
        for _ in range(_NEWTON_STEPS):
            stiffness = self.curvatures + shift
            w = self.slopes / stiffness
            length = math.sqrt(w @ w)
            if length <= radius * (1 + 1e-4):
                break
            shift += (length / radius - 1) * length**2 / (w @ (w / stiffness))
        return float(shift)

    def _minimum(self, shift: float) -> float:
        relief = self.slopes @ (self.slopes / (self.curvatures + shift))
        return float(self.level + shift * (self.anchor @ self.anchor) - relief)

    def value(self, shift: float) -> float:
        bound = (
            self.lagrangian.constant - self.slack_diagonal.sum() - self.order * shift + self._minimum(shift)
        )
        return float(bound - self._allowance(shift)) if math.isfinite(bound) else -math.inf

    def diagonal(self, shift: float) -> Floats:
        """The diagonal for which the slack is semidefinite and singular on the subspace."""
        diagonal = self.slack_diagonal + shift
        diagonal[0] -= self._minimum(shift)
        return diagonal

    def probed(self, shift: float, gap: float) -> Floats:
        """Safe bounds for the points with s_j = -1 (row 0) and with s_j = 1 (row 1), for every j.

        Holding s_j at a distance t from the minimiser adds t^2 / (H^-1)_jj, with H the quadratic's Hessian.
        """
        shifts = shift + _PROBING_SHIFTS * gap / self.order
        compliance = 1 / (self.curvatures[:, None] + shifts)
        centres = self.anchor[:, None] - self.axes @ (self.slopes[:, None] * compliance)
        give = self.axes**2 @ compliance
        # The subspace may pin a column down, and then both figures are rounding noise.
        noise = math.sqrt(EPSILON) * self.condition
        distances = np.maximum(np.abs(np.array([-1.0, 1.0])[:, None, None] - centres) - noise, 0)
        rises = distances**2 / (give + noise**2 * compliance.max(initial=1e-100))
        bounds: Floats = (np.array([self.value(shift) for shift in shifts]) + rises).max(axis=2)
        return bounds
