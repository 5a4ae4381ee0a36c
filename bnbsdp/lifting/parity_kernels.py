"""Compiled searches for violated parity cuts, on the matrix in fixed point so that the scans vectorise."""

import numpy as np

from bnbsdp.model.arrays import Floats, Ints
from bnbsdp.model.kernels import fast_kernel

I16, I32, U64 = np.int16, np.int32, np.uint64
# The fixed-point 1 of the local search: a sum of seven entries fits an int16.
UNIT = 4096
# The triangle scan keeps an index in these low bits, so that one integer maximum finds value and place.
INDEX_BITS = 12
FINE_UNIT = 1 << 16
# Rows are padded with zeros to a multiple of this, which spares the scans a scalar tail.
LANES = 32


@fast_kernel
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


@fast_kernel
def grow_cuts(
    Y: Ints,
    seeds: tuple[Ints, Floats, Ints],
    draws: Ints,
    size: int,
    indices: Ints,
    signs: Floats,
    violation: Floats,
) -> None:
    """Local searches on b'Yb over vectors b with `size` entries +-1, each from one of the seed cuts.

    A step takes one member out and puts in the index that lowers b'Yb most. `draws` are random, below 2^30.
    """
    order, width = Y.shape
    seed_indices, seed_signs, seed_sizes = seeds
    field, outside = np.zeros(width, I16), np.zeros(width, I16)  # Yb, and a mask that hides the members
    members, weights = np.zeros(size, U64), np.zeros(size, I16)
    for q in range(order):
        outside[q] = -1
    for trial in range(len(violation)):
        seed = draws[trial, 0] * len(seed_sizes) >> 30
        inherited = min(seed_sizes[seed], size - 1)
        turn = draws[trial, 1] * seed_sizes[seed] >> 30
        for a in range(size):
            if a < inherited:
                turn = turn + 1 if turn + 1 < seed_sizes[seed] else 0
                j, sign = U64(seed_indices[seed, turn]), I16(seed_signs[seed, turn])
            else:
                j = U64(draws[trial, a] * order >> 30)
                while outside[j] == 0:
                    j = U64(j + U64(1) if j + U64(1) < order else U64(0))
                sign = I16(-1 if field[j] > 0 else 1)
            members[a], weights[a], outside[j] = j, sign, 0
            keep = I16(-1 if a else 0)
            for q in range(U64(width)):
                field[q] = I16(field[q] & keep) + I16(sign * Y[j, q])

        a, settled = 0 if inherited == size - 1 else size - 1, 0
        for _ in range(4 * size):
            j, sign = members[a], weights[a]
            best = I16(0)
            for q in range(U64(width)):
                best = max(best, I16(I16(abs(I16(field[q] - I16(sign * Y[j, q])))) & outside[q]))
            settled += 1
            if best > max(0, Y[j, j] - sign * field[j]):
                place = I16(0)
                for q in range(U64(width)):
                    gain = I16(I16(abs(I16(field[q] - I16(sign * Y[j, q])))) & outside[q])
                    place = max(place, I16(I16(q) if gain == best else 0))
                new = U64(place)
                new_sign = I16(-1 if field[new] - sign * Y[j, new] > 0 else 1)
                for q in range(U64(width)):
                    field[q] += I16(new_sign * Y[new, q] - sign * Y[j, q])
                outside[j], outside[new] = -1, 0
                members[a], weights[a], settled = new, new_sign, 1
            if settled >= size:
                break
            a = a + 1 if a + 1 < size else 0

        total = 0
        for a in range(size):
            total += weights[a] * field[members[a]]
            outside[members[a]] = -1
            rank = 0
            for b in range(size):
                rank += members[b] < members[a]
            indices[trial, rank], signs[trial, rank] = members[a], weights[a]
        violation[trial] = (1 - total / UNIT) / 2


@fast_kernel
def append_distinct(
    source: tuple[Ints, Floats, Ints, Floats],
    chosen: Ints,
    codes: Ints,
    seen: Ints,
    target: tuple[Ints, Floats, Ints, Floats],
    count: int,
) -> int:
    """Append the chosen cuts that the hash table `seen` does not hold. A cut's key is |b.codes|."""
    indices, signs, sizes, multipliers = source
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
            target[2][count], target[3][count] = sizes[k], multipliers[k]
            count += 1
    return count
