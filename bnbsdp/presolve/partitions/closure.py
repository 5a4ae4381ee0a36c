"""Propagating a partition's unlisted rows: what follows from the pairs that are together or apart.

Items that are together form groups. Two groups are apart if any of their items are, if their loads do not
fit in one class, or if no class can be spared.
"""

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.partition import Partition
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel


def closed(partition: Partition, box: Box) -> Box | None:
    """The narrowed box, or None if it is found to hold no partition."""
    lower, upper = np.array(box.lower, np.float64), np.array(box.upper, np.float64)
    ends, group = np.ascontiguousarray(partition.ends, np.int64), np.arange(partition.n_items)
    if partition.classes == 1:
        group[:] = 0
    _find_groups(ends, partition.flipped, lower, upper, group)
    sizes = np.bincount(group)
    count, apart = np.count_nonzero(sizes), np.zeros((len(sizes), len(sizes)), bool)
    loads = [np.bincount(group, weights) for weights in partition.weights]
    for load, most in zip(loads, partition.most, strict=True):
        if load.max() > most:
            return None
        apart |= load[:, None] + load > most
    if partition.all_used and count <= partition.classes:
        if count < partition.classes:
            return None
        apart[:] = True
    if not _fix_pairs(ends, partition.flipped, group, apart, lower, upper):
        return None
    np.fill_diagonal(apart, False)
    for load, least in zip(loads, partition.least, strict=True):
        if least > 0 and ((~apart @ load)[sizes > 0] < least).any():
            return None
    if count > partition.classes and (lower == upper).all():
        return None
    return Box(lower, upper)


@kernel
def _find_groups(ends: Ints, flipped: Bools, lower: Floats, upper: Floats, group: Ints) -> None:
    """Union-find over the pairs that are together. Each item's group is then named by its first item."""
    for column in range(len(ends)):
        if lower[column] == upper[column] and (lower[column] == 1) != flipped[column]:
            i, j = ends[column, 0], ends[column, 1]
            while group[i] != i:
                group[i] = group[group[i]]
                i = group[i]
            while group[j] != j:
                group[j] = group[group[j]]
                j = group[j]
            group[max(i, j)] = min(i, j)
    for i in range(len(group)):
        group[i] = group[group[i]]


@kernel
def _fix_pairs(ends: Ints, flipped: Bools, group: Ints, apart: Bools, lower: Floats, upper: Floats) -> bool:
    """Mark the groups that are apart, and fix the columns. False if a group has two items that are apart."""
    for column in range(len(ends)):
        if lower[column] == upper[column] and (lower[column] == 1) == flipped[column]:
            i, j = group[ends[column, 0]], group[ends[column, 1]]
            if i == j:
                return False
            apart[i, j] = apart[j, i] = True
    for column in range(len(ends)):
        i, j = group[ends[column, 0]], group[ends[column, 1]]
        if i == j or apart[i, j]:
            lower[column] = upper[column] = (i == j) != flipped[column]
    return True
