"""Compiled searches for violated hypermetric cuts.

They work on a fixed-point copy of the matrix, since short integers fill more lanes of a vector register.
"""

import numpy as np

from bnbsdp.relaxations.sdp.storage.square_cuts import SquareArrays
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import I16, I32, U64, fast_kernel, inline_kernel, tight_kernel

# The fixed-point 1 of the local search: a sum of seven entries fits an int16.
UNIT = 4096
# The triangle scan keeps an index in these low bits, so that one integer maximum finds value and place.
INDEX_BITS = 12
FINE_UNIT = 1 << 16
# Rows are padded with zeros to a multiple of this, so that the scans work on whole vectors only.
LANES = 32
# A random draw has this many bits, so draw * n >> DRAW_BITS is uniform below n.
DRAW_BITS = 32

# A cut under construction: the vector Yb (`field`), a mask that is 0 at b's members and at the padding
# (`outside`), the members' indices, and their signs.
Cut = tuple[Ints, Ints, Ints, Ints]


@tight_kernel
def to_fixed_point(Y: Floats, coarse: Ints, fine: Ints) -> None:
    for i in range(U64(len(Y))):
        for j in range(U64(len(Y))):
            coarse[i, j] = I16(Y[i, j] * np.float32(UNIT))
            fine[i, j] = I32(Y[i, j] * np.float32(FINE_UNIT)) << INDEX_BITS


@fast_kernel
def worst_triangles(fine: Ints, threshold: float, indices: Ints, signs: Floats, violation: Floats) -> int:
    """For each pair j < k, the most violated triangle (i, j, k) with i < j. Returns how many pass."""
    order, width = fine.shape
    one = FINE_UNIT << INDEX_BITS
    tags = np.zeros(width, I32)
    masks = np.zeros(width, I32)
    count = 0
    for j in range(1, order):
        tags[j - 1], masks[j - 1] = j - 1, -1
        span = U64((j + LANES - 1) // LANES * LANES)
        for k in range(j + 1, order):
            side = fine[j, k]
            best = I32(0)
            for i in range(span):
                alike = I32(abs(I32(fine[j, i] + fine[k, i])) - side)
                unlike = I32(abs(I32(fine[j, i] - fine[k, i])) + side)
                best = max(best, I32((max(alike, unlike) | tags[i]) & masks[i]))
            if best > (1 + threshold) * one:
                i = best & ((1 << INDEX_BITS) - 1)
                to_j, to_k = fine[j, i], fine[k, i]
                sign = 1 if abs(to_j + to_k) - side > abs(to_j - to_k) + side else -1
                indices[count, 0], indices[count, 1], indices[count, 2] = i, j, k
                signs[count, 0] = -1 if to_j + sign * to_k > 0 else 1
                signs[count, 1], signs[count, 2] = 1, sign
                violation[count] = best / one - 1
                count += 1
    return count


@tight_kernel
def _start_from_seed(Y: Ints, seeds: SquareArrays, seed: int, draws: Ints, size: int, cut: Cut) -> None:
    """Take up to size - 1 members from the seed, starting at a random one, and the rest at random."""
    field, outside, members, weights = cut
    order, seed_size = len(Y), np.int64(seeds[2][seed])
    turn = draws[1] * seed_size >> DRAW_BITS
    for a in range(size):
        if a < seed_size and a < size - 1:
            turn = turn + 1 if turn + 1 < seed_size else 0
            j, sign = U64(seeds[0][seed, turn]), I16(seeds[1][seed, turn])
        else:
            j = U64(draws[a] * order >> DRAW_BITS)
            while outside[j] == 0:
                j = U64(j + U64(1) if j + U64(1) < order else U64(0))
            sign = I16(-1 if field[j] > 0 else 1)
        members[a], weights[a], outside[j] = j, sign, 0
        keep = I16(-1 if a else 0)
        for q in range(U64(len(field))):
            field[q] = I16(field[q] & keep) + I16(sign * Y[j, q])


@inline_kernel
def _exchange(Y: Ints, cut: Cut, size: int) -> bool:
    """Make the exchange of one member for an outsider that lowers b'Yb most. False if none lowers it.

    Without member a the field is f - w_a Y_a. An index that joins with the better sign lowers b'Yb by twice
    the field's absolute value there, its `pull`. One scan compares every outsider's pull with every member's
    own. The low three bits of a gain hold the member's number, so that one maximum finds both.
    """
    field, outside, members, weights = cut
    best = I16(0)
    for q in range(U64(len(field))):
        gain = I16(0)
        for a in range(size):
            pull = I16(abs(I16(field[q] - I16(weights[a] * Y[members[a], q]))))
            own = I16(((UNIT - weights[a] * field[members[a]]) | 7) - a)
            gain = max(gain, I16(I16(pull | 7) - own))
        best = max(best, I16(gain & outside[q]))
    if best < 16:
        return False
    leaving = best & 7
    old, sign = members[leaving], weights[leaving]
    wanted, place = I16(best - leaving + ((UNIT - sign * field[old]) | 7)), I16(0)
    for q in range(U64(len(field))):
        pull = I16(I16(I16(abs(I16(field[q] - I16(sign * Y[old, q])))) | 7) & outside[q])
        place = max(place, I16(I16(q) if pull == wanted else 0))
    new = U64(place)
    new_sign = I16(-1 if field[new] - sign * Y[old, new] > 0 else 1)
    for q in range(U64(len(field))):
        field[q] += I16(new_sign * Y[new, q] - sign * Y[old, q])
    outside[old], outside[new], members[leaving], weights[leaving] = -1, 0, new, new_sign
    return True


@tight_kernel
def grow_cuts(
    Y: Ints,
    seeds: SquareArrays,
    active: Ints,
    draws: Ints,
    size: int,
    cut: Cut,
    found: tuple[Ints, Floats, Floats],
) -> None:
    """Steepest descents of b'Yb over b with `size` entries +-1, each from a random active seed."""
    field, outside, members, weights = cut
    indices, signs, violation = found
    for trial in range(len(violation)):
        _start_from_seed(
            Y, seeds, active[draws[trial, 0] * len(active) >> DRAW_BITS], draws[trial], size, cut
        )
        for _ in range(2 * size):
            # A constant size lets the compiler unroll the members, and vectorise over the outsiders.
            if not (_exchange(Y, cut, 5) if size == 5 else _exchange(Y, cut, 7)):
                break
        total = 0
        for a in range(size):
            total += weights[a] * field[members[a]]
            outside[members[a]] = -1
            rank = 0
            for b in range(size):
                rank += members[b] < members[a]
            indices[trial, rank], signs[trial, rank] = members[a], weights[a]
        violation[trial] = (1 - total / UNIT) / 2


@tight_kernel
def append_distinct(
    source: SquareArrays, chosen: Ints, codes: Ints, seen: Ints, target: SquareArrays, count: int
) -> int:
    """Append the chosen cuts that the hash table `seen` does not hold. A cut's key is |b.codes|."""
    indices, signs, sizes, multipliers, rhs = source
    for k in chosen:
        key = 0
        for a in range(sizes[k]):
            key += np.int64(signs[k, a]) * codes[indices[k, a]]
        key = abs(key)
        slot = key & (len(seen) - 1)
        while seen[slot] != 0 and seen[slot] != key:
            slot = (slot + 1) & (len(seen) - 1)
        if seen[slot] == 0:
            seen[slot] = key
            for a in range(sizes[k]):
                target[0][count, a], target[1][count, a] = indices[k, a], signs[k, a]
            target[2][count], target[3][count], target[4][count] = sizes[k], multipliers[k], rhs[k]
            count += 1
    return count
