"""The compiled loop that writes RLT cuts out as rows on the entries of the matrix."""

from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel


@kernel
def multiply_out(
    linear: tuple[Ints, Ints, Floats],
    quadratic: tuple[Ints, Ints, Floats],
    first: Ints,
    second: Ints,
    dense: Floats,
    result: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """A_ij = (u_i v_j + u_j v_i) / 2 above the diagonal, and rhs = -u.v. `dense` is room for u and v."""
    begin, index, coefficient = linear
    starts, places, values, rhs = result
    order = dense.shape[1]
    e = 0
    for k in range(len(first)):
        u, v = first[k], second[k]
        for p in range(begin[u], begin[u + 1]):
            dense[0, index[p]] = coefficient[p]
        for q in range(begin[v], begin[v + 1]):
            dense[1, index[q]] = coefficient[q]
        for q in range(begin[v], begin[v + 1]):
            j = index[q]
            for p in range(begin[u], begin[u + 1]):
                i = index[p]
                term, mirror = coefficient[p] * coefficient[q], dense[0, j] * dense[1, i]
                if i == j:
                    rhs[k] -= term
                elif term != 0 and (mirror == 0 or i < j):
                    places[e] = min(i, j) * order + max(i, j)
                    values[e] = (term + mirror) / 2
                    e += 1
        for p in range(quadratic[0][u], quadratic[0][u + 1]):
            places[e] = quadratic[1][p]
            values[e] = quadratic[2][p] / 2
            e += 1
        starts[k + 1] = e
        for p in range(begin[u], begin[u + 1]):
            dense[0, index[p]] = 0
        for q in range(begin[v], begin[v + 1]):
            dense[1, index[q]] = 0
