"""The check of a Farkas certificate, which does not depend on the units of the data.

On an infeasible program the iterates run off along a ray. They look the same on their way to a solution
that is merely large, so their size proves nothing. A ray counts only if each of its conditions holds up to
a tiny share of that condition's own terms, as in Oettli and Prager's componentwise backward error.

The last of the `groups` has the free variables.
"""

from collections.abc import Sequence

import numpy as np

from bnbsdp.sdp.interior.conic import Point
from bnbsdp.sdp.interior.groups import Group
from bnbsdp.util.arrays import Floats

# The share of its terms by which a condition may fail.
RAY_TOLERANCE = 1e-12
# The least share of its terms by which the ray must improve the objective.
LEAST_GAIN = 1e-9
# An iterate is a ray plus a part that stays behind. To remove that part, components below each of these
# shares of the largest are set to zero in turn.
CUTOFFS = (0.0, 1e-12, 1e-9, 1e-6, 1e-3)


def multiplier_ray(groups: Sequence[Group], rhs: Floats, y: Floats) -> Floats | None:
    """A ray near y with -A'y in the dual cone and b.y = 1, which shows that no X is feasible."""
    for cutoff in CUTOFFS:
        ray = np.where(np.abs(y) > cutoff * np.abs(y).max(initial=0), y, 0.0)
        if (gain := rhs @ ray) <= LEAST_GAIN * (np.abs(rhs) @ np.abs(ray)):
            continue
        *slacks, (free_slack, _) = (_slack(group, ray) for group in groups)
        in_cones = (_is_semidefinite(group, *slack) for group, slack in zip(groups, slacks, strict=False))
        if not free_slack.any() and all(in_cones):
            return ray / gain
    return None


def variable_ray(groups: Sequence[Group], X: Point) -> Point | None:
    """A ray near X with A(X) = 0 and C.X = -1, which shows that no y is feasible. X is in the cones."""
    diagonals = [np.abs(group.diagonals(part)) for group, part in zip(groups, X, strict=True)]
    largest = max(diagonal.max(initial=0) for diagonal in diagonals)
    for cutoff in CUTOFFS:
        ray = []
        image = image_terms = gain = gain_terms = np.zeros(())
        for group, part, diagonal in zip(groups, X, diagonals, strict=True):
            # No entry of a semidefinite matrix exceeds the geometric mean of its two diagonal entries.
            sizes = group.outer(np.sqrt(diagonal) * (diagonal > cutoff * largest))
            ray.append(np.where(sizes > 0, part, 0.0))
            image, image_terms = image + group.rows @ ray[-1], image_terms + abs(group.rows) @ sizes
            gain, gain_terms = gain - group.cost @ ray[-1], gain_terms + np.abs(group.cost) @ sizes
        if gain > LEAST_GAIN * gain_terms and (np.abs(image) <= RAY_TOLERANCE * image_terms).all():
            return [part / gain for part in ray]
    return None


def _slack(group: Group, y: Floats) -> tuple[Floats, Floats]:
    """-A'y, with zeros where its terms cancel, and the sizes of those terms."""
    slack, terms = -(y @ group.rows), np.abs(y) @ abs(group.rows)
    return np.where(np.abs(slack) > RAY_TOLERANCE * terms, slack, 0.0), terms


def _is_semidefinite(group: Group, slack: Floats, terms: Floats) -> bool:
    sizes = group.outer(np.sqrt(group.diagonals(terms)))
    if slack[sizes == 0].any():
        return False
    relative = np.divide(slack, sizes, out=np.zeros_like(slack), where=sizes > 0)
    return bool(np.linalg.eigvalsh(group.stacked(relative)).min() >= -RAY_TOLERANCE * group.order)
