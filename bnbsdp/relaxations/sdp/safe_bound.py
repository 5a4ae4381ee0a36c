"""The bound that holds for any multipliers, and the only figure that prunes.

Let S be the Lagrangian's matrix with any diagonal d. Every feasible Y = W R W' has trace N, so

    objective >= constant - sum d + N lambda_min(W'SW).

It is computed in float64, less an allowance for rounding. This is the eigenvalue bound of Delorme and Poljak,
used as Jansson, Chaykin and Keil use it: to make an inexact dual solution rigorous.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.sdp.node_sdp import Face, Lagrangian
from bnbsdp.sdp.admm import spectrum
from bnbsdp.util.arrays import Floats

# Backward errors of the sums and of LAPACK, in units of epsilon times order times the terms' size.
_ROUNDING = 4.0
_NEWTON_STEPS = 12
# Probing tries these shifts past the best one, in units of gap / order. A larger shift lowers the bound, but
# raises what it costs to move a column away from the minimiser.
_PROBING_SHIFTS = np.array([0.02, 0.25, 1.0, 4.0])


@dataclass(frozen=True)
class SafeBound:
    value: float
    lagrangian: Lagrangian
    diagonal: Floats  # makes the slack semidefinite on the face, with a zero eigenvalue
    sphere: "Sphere | None" = None


def eigenvalue_bound(lagrangian: Lagrangian, diagonal: Floats) -> SafeBound:
    """The formula as it stands, without a face. Raises LinAlgError if the multipliers are not finite."""
    slack = _slack(lagrangian, diagonal)
    values, _, _, _, failure = lapack.dsyevr(
        slack.T, compute_v=False, range="I", il=1, iu=1, overwrite_a=True
    )
    if failure:
        raise np.linalg.LinAlgError("the least eigenvalue did not converge")
    shifted = diagonal - values[0]
    value = lagrangian.constant - shifted.sum() - _allowance(lagrangian, diagonal, values[0], 1.0)
    return SafeBound(float(value), lagrangian, shifted)


def sphere_bound(lagrangian: Lagrangian, diagonal: Floats, face: Face | None) -> SafeBound:
    """The formula after the best change of d_0, which matters where the solution leans to one side."""
    sphere = Sphere(lagrangian, diagonal, face)
    better = diagonal + sphere.shift
    better[0] -= sphere.minimum(sphere.shift)
    return SafeBound(float(sphere.value(sphere.shift)), lagrangian, better, sphere)


class Sphere:
    """Y_00 = 1 too, so for any shift delta that makes the quadratic convex,

        objective >= constant - sum d - N delta + min { s'(S + delta I)s : s_0 = 1, s on the face }.

    With s = anchor + eigenbasis w, s'Ss is level + 2 slopes.w + curvatures.w^2. The best delta is the
    multiplier of the sphere |s|^2 = N, as in a trust-region problem.
    """

    def __init__(self, lagrangian: Lagrangian, diagonal: Floats, face: Face | None) -> None:
        self._lagrangian, self._diagonal, self._order = lagrangian, diagonal, len(diagonal)
        slack = _slack(lagrangian, diagonal)
        if face is None:
            self._anchor, self._condition = np.eye(1, self._order)[0], 1.0
            self._curvatures, vectors = spectrum(slack[1:, 1:])
            self._eigenbasis = np.concatenate([np.zeros((1, self._order - 1)), vectors])
        else:
            self._anchor, self._condition = face.basis[:, 0] / face.basis[0, 0], face.condition
            self._curvatures, self._eigenbasis = spectrum(slack, face.basis[:, 1:])
        pull = slack @ self._anchor
        self._level, self._slopes = self._anchor @ pull, pull @ self._eigenbasis
        self.shift = self._best_shift() if len(self._curvatures) else 0.0

    def _best_shift(self) -> float:
        """Newton's method on 1 / |w| = 1 / radius, which rises to the root from the left."""
        slopes, curvatures = self._slopes, self._curvatures
        radius = math.sqrt(max(self._order - self._anchor @ self._anchor, 1e-12))
        margin = _allowance(self._lagrangian, self._diagonal, curvatures[0], 1.0) / self._order + 1e-100
        shift = max(margin - curvatures[0], (np.abs(slopes) / radius - curvatures).max())
        for _ in range(_NEWTON_STEPS):
            shifted = curvatures + shift
            w = slopes / shifted
            length = math.sqrt(w @ w)
            if length <= radius * (1 + 1e-4):
                break
            shift += (length / radius - 1) * length**2 / (w @ (w / shifted))
        return float(shift)

    def minimum(self, shift: float | Floats) -> Floats:
        decrease = self._slopes**2 @ (1 / np.add.outer(self._curvatures, shift))
        minimum: Floats = self._level + shift * (self._anchor @ self._anchor) - decrease
        return minimum

    def value(self, shift: float | Floats) -> Floats:
        bound = self._lagrangian.constant - self._diagonal.sum() - self._order * shift + self.minimum(shift)
        value: Floats = bound - _allowance(self._lagrangian, self._diagonal, shift, self._condition)
        return value

    def probed(self, gap: float) -> Floats:
        """Safe bounds for the points with s_j = -1 (row 0) and with s_j = 1 (row 1), for j = 1, 2, ...

        Holding s_j at a distance t from the minimiser adds t^2 / (H^-1)_jj, with H the quadratic's Hessian.
        """
        shifts = self.shift + _PROBING_SHIFTS * max(gap, 0) / self._order
        directions, inverses = self._eigenbasis[1:], 1 / np.add.outer(self._curvatures, shifts)
        centres = self._anchor[1:, None] - directions @ (self._slopes[:, None] * inverses)
        # The equalities may determine a column. Both t and (H^-1)_jj are then mere rounding noise.
        noise = math.sqrt(EPSILON) * self._condition
        inverse_diagonal = directions**2 @ inverses + noise**2 * inverses.max(initial=1e-100)
        distances = np.maximum(np.abs(np.array([-1.0, 1.0])[:, None, None] - centres) - noise, 0)
        bounds: Floats = (self.value(shifts) + distances**2 / inverse_diagonal).max(axis=2)
        return bounds


def _slack(lagrangian: Lagrangian, diagonal: Floats) -> Floats:
    if not math.isfinite(lagrangian.magnitude + diagonal.sum()):
        raise np.linalg.LinAlgError("the multipliers are not finite")
    slack = lagrangian.matrix.copy()
    slack.flat[:: len(slack) + 1] = diagonal
    return slack


def _allowance(lagrangian: Lagrangian, diagonal: Floats, shift: float | Floats, condition: float) -> Floats:
    order = len(diagonal)
    size = lagrangian.magnitude + np.abs(diagonal).sum() + order * np.abs(shift)
    allowance: Floats = _ROUNDING * EPSILON * order * condition * size
    return allowance
