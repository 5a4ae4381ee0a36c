"""Giving a partition its limits on loads, each as tight as the others and the number of classes make it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnbsdp.model.cost_steps import common_step
from bnbsdp.model.partition import Partition
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import InfeasibleError
from bnbsdp.util.arrays import Floats

# Weights are counted in their common step if their total is at most this many steps.
_MOST_STEPS = 1e7


class Load(NamedTuple):
    """least <= weights.u <= most for the 0-1 vector u of each class that is not empty, tolerance included."""

    weights: Floats  # not negative
    least: float
    most: float


def with_loads(partition: Partition, loads: Iterable[Load]) -> Partition:
    merged: dict[bytes, Load] = {}
    for load in map(_in_steps, loads):
        known = merged.get(load.weights.tobytes(), load)
        limits = max(known.least, load.least), min(known.most, load.most)
        merged[load.weights.tobytes()] = Load(load.weights, *limits)
    if any(load.least > load.most or load.weights.max() > load.most for load in merged.values()):
        raise InfeasibleError
    classes, needed = partition.classes, partition.classes if partition.all_used else 1
    for weights, least, most in filter(_is_whole, merged.values()):
        classes = min(classes, int(weights.sum() // least)) if least else classes
        needed = max(needed, math.ceil(weights.sum() / most)) if most else needed
    if needed > classes:
        raise InfeasibleError
    kept = [_tightened(load, classes, needed) if _is_whole(load) else load for load in merged.values()]
    kept = [load for load in kept if load.least > 0 or load.most < load.weights.sum()]
    return replace(
        partition,
        classes=classes,
        all_used=needed == classes,
        weights=np.array([load.weights for load in kept]).reshape(len(kept), partition.n_items),
        least=np.array([load.least for load in kept], float),
        most=np.array([load.most for load in kept], float),
    )


def _in_steps(load: Load) -> Load:
    step, total = common_step(load.weights), float(load.weights.sum())
    least, most = max(load.least, 0.0), min(load.most, 2 * total)
    if step is None or total > _MOST_STEPS * step:
        return Load(load.weights, least, most)
    weights = np.rint(load.weights / float(step))
    return Load(weights, np.ceil(least / float(step)), min(np.floor(most / float(step)), weights.sum()))


def _is_whole(load: Load) -> bool:
    return bool(is_whole(load.weights).all() and load.least % 1 == load.most % 1 == 0)


def _tightened(load: Load, classes: int, needed: int) -> Load:
    """A class holds what the others cannot, and leaves them what they need."""
    weights, least, most = load
    total = weights.sum()
    return Load(weights, max(least, total - (classes - 1) * most), min(most, total - (needed - 1) * least))
