"""Compiled searches for the violated hypermetric cuts of a partition.

They work on a fixed-point copy of T whose low bits are free for an index, so that one integer minimum finds a
value and its place. A violation is half of what b'Tb falls short by, as for T_ia + T_ja - T_ij <= 1.
"""

import numpy as np

from bnbsdp.relaxations.sdp.storage.square_cuts import SquareArrays
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import I32, I64, U64, fast_kernel, tight_kernel

UNIT, INDEX_BITS = 1 << 12, 12
ONE, INDEX_MASK = UNIT << INDEX_BITS, (1 << INDEX_BITS) - 1
# Added to the tags of the indices that cannot join a cut. It exceeds the sum of 31 entries.
BARRED = 1 << 30
# Rows are padded with zeros to a multiple of this, so that the scans work on whole vectors only.
LANES = 32
# A random draw has this many bits, so draw * n >> DRAW_BITS is uniform below n.
DRAW_BITS = 32
_EXCHANGE_PASSES = 3

# A cut under construction: the vector Tb (`field`), each index's tag, the members, and their signs.
Cut = tuple[Ints, Ints, Ints, Ints]


@fast_kernel
def worst_triangles(T: Ints, threshold: float, found: SquareArrays, violation: Floats) -> int:
    """For each pair i < j, the apex a with the largest T_ia + T_ja - T_ij - 1. Returns how many pass."""
    order, width = T.shape
    indices, signs, sizes = found[0], found[1], found[2]
    tagged, count = np.empty(width, I32), 0
    for i in range(order):
        for a in range(width):
            tagged[a] = T[i, a] | a
        for j in range(i + 1, order):
            best = I32(0)
            for q in range(U64(width)):
                best = max(best, I32(tagged[q] + T[j, q]))
            excess, apex = (best - T[i, j]) / ONE - 1, best & INDEX_MASK
            if excess > threshold and apex != i and apex != j:
                rank = (apex > i) + (apex > j)
                indices[count, 0], indices[count, 2] = min(i, apex), max(j, apex)
                indices[count, 1] = min(max(apex, i), j)
                for a in range(3):
                    signs[count, a] = -1 if a == rank else 1
                sizes[count], violation[count] = 3, excess
                count += 1
    return count


@tight_kernel
def _add(T: Ints, cut: Cut, item: int, sign: int, barred: int) -> None:
    field, row, factor = cut[0], T[item], I32(sign)
    for q in range(U64(len(field))):
        field[q] += I32(factor * row[q])
    cut[1][item] = item + barred


@tight_kernel
def _best_outsider(T: Ints, cut: Cut, leaving: int, leaving_sign: int, sign: int) -> int:
    """The least sign * field of an outsider once a member has left, tagged with that outsider's index."""
    field, tags, row = cut[0], cut[1], T[leaving]
    factor, own, best = I32(sign), I32(sign * leaving_sign), I32(BARRED)
    for q in range(U64(len(field))):
        best = min(best, I32(I32(I32(factor * field[q]) - I32(own * row[q])) + tags[q]))
    return int(best)


@tight_kernel
def _join(T: Ints, least: Ints, cut: Cut, size: int, total: int, both_signs: bool) -> int:
    """Add the outsider that raises the violation most. Returns its sign."""
    none = I64(0)
    best, sign = _best_outsider(T, cut, none, none, none + 1), 1
    if both_signs:
        other = _best_outsider(T, cut, none, none, none - 1)
        if 2 * other - ONE * least[abs(total - 1)] < 2 * best - ONE * least[abs(total + 1)]:
            best, sign = other, -1
    cut[2][size], cut[3][size] = best & INDEX_MASK, sign
    _add(T, cut, cut[2][size], cut[3][size], none + BARRED)
    return sign


@tight_kernel
def _exchange(T: Ints, cut: Cut, size: int) -> None:
    """Replace members by outsiders of the same sign for as long as that lowers b'Tb."""
    field, _, members, signs = cut
    unchanged, none = 0, I64(0)
    for turn in range(_EXCHANGE_PASSES * size):
        a = turn % size
        old, sign = members[a], signs[a]
        best = _best_outsider(T, cut, old, sign, sign)
        unchanged += 1
        if best + INDEX_MASK < sign * field[old] - T[old, old]:
            members[a], unchanged = best & INDEX_MASK, 1
            _add(T, cut, old, -sign, none)
            _add(T, cut, members[a], sign, none + BARRED)
        if unchanged == size:
            return


@tight_kernel
def _trim(T: Ints, least: Ints, cut: Cut, size: int, total: int) -> int:
    """Drop the members without which the cut is violated no less. Returns the new size."""
    field, _, members, signs = cut
    for a in range(size - 1, -1, -1):
        item, sign = members[a], signs[a]
        saved = 2 * sign * field[item] - T[item, item]
        if size > 3 and saved >= ONE * (least[abs(total)] - least[abs(total - sign)]):
            _add(T, cut, item, -sign, I64(0))
            size, total = size - 1, total - sign
            members[a], signs[a] = members[size], signs[size]
    return size


@fast_kernel
def grow_cuts(
    T: Ints,
    least: Ints,
    classes: int,
    largest: int,
    seeds: SquareArrays,
    active: Ints,
    draws: Ints,
    found: tuple[SquareArrays, Floats],
) -> None:
    """Local searches, each from an active cut with one or two more members, or for a clique of k + 1."""
    order, width = T.shape
    field, tags = np.zeros(width, I32), np.zeros(width, I32)
    members, signs = np.zeros(largest, np.int64), np.zeros(largest, np.int64)
    cut, barred = (field, tags, members, signs), I64(0) + BARRED
    (indices, coefficients, sizes, _, _), violation = found
    for trial in range(len(violation)):
        for q in range(width):
            field[q], tags[q] = 0, q + BARRED * (q >= order)
        clique = not len(active) or (classes < largest and trial % 3 == 0)
        size, total, target = I64(0), I64(0), min(classes + 1, largest)
        if not clique:
            seed = active[draws[trial, 0] * len(active) >> DRAW_BITS]
            known = I64(seeds[2][seed])
            target, first = min(known + 1 + (draws[trial, 1] & 1), largest), draws[trial, 2] % known
            size = min(known, target - 1)
            for a in range(size):
                members[a], signs[a] = (
                    seeds[0][seed, (first + a) % known],
                    seeds[1][seed, (first + a) % known],
                )
                _add(T, cut, members[a], signs[a], barred)
                total += signs[a]
        item = I64(draws[trial, 3] * order >> DRAW_BITS)
        if tags[item] < BARRED:
            plus = clique or 4 * field[item] < ONE * (least[abs(total + 1)] - least[abs(total - 1)])
            members[size], signs[size] = item, 1 if plus else -1
            _add(T, cut, item, signs[size], barred)
            size, total = size + 1, total + signs[size]
        while size < target:
            total += _join(T, least, cut, size, total, not clique)
            size += 1
        _exchange(T, cut, size)
        size = _trim(T, least, cut, size, total)
        value, total = 0, 0
        for a in range(size):
            value, total = value + signs[a] * field[members[a]], total + signs[a]
            rank = 0
            for b in range(size):
                rank += members[b] < members[a]
            indices[trial, rank], coefficients[trial, rank] = members[a], signs[a]
        sizes[trial], violation[trial] = size, (least[abs(total)] - value / ONE) / 2 * (size > 2)


@tight_kernel
def append_merged(
    source: SquareArrays,
    chosen: Ints,
    codes: Ints,
    least: Floats,
    seen: Ints,
    target: SquareArrays,
    count: int,
) -> int:
    """Append the chosen cuts, with b'Xb >= least[|sum b|]. A repeat adds its multiplier to the first copy's.

    `seen` is a hash table of keys |b.codes| and of the places of their cuts.
    """
    indices, signs, sizes, multipliers, _ = source
    mask = seen.shape[1] - 1
    for k in chosen:
        key, total = 0, 0
        for a in range(sizes[k]):
            key, total = key + I64(signs[k, a]) * codes[indices[k, a]], total + I64(signs[k, a])
        key = abs(key)
        slot = key & mask
        while seen[0, slot] != 0 and seen[0, slot] != key:
            slot = (slot + 1) & mask
        if seen[0, slot] == 0:
            seen[0, slot], seen[1, slot] = key, count
            for a in range(sizes[k]):
                target[0][count, a], target[1][count, a] = indices[k, a], signs[k, a]
            target[2][count], target[4][count] = sizes[k], least[abs(total)] - sizes[k]
            count += 1
        target[3][seen[1, slot]] += multipliers[k]
    return count
