"""What the tests of certificates share."""

from itertools import product
from pathlib import Path

import numpy as np

import bnbsdp
from bnbsdp.proof import verify
from bnbsdp.proof.checker import check
from bnbsdp.proof.file_format import read_certificate
from bnbsdp.proof.model import Model, as_decimals
from bnbsdp.proof.polynomials import ONE, monomial

SAMPLES = Path(__file__).parent / "samples"
# Nothing but the bounds finds and proves the optimum.
BARE = {"enumeration_size": 0, "heuristics": False}


def solved_and_verified(problem, folder, **options):
    path = folder / "proof.cert"
    result = bnbsdp.solve(problem, certificate=path, **{"jobs": 1} | options)
    return result, verify(problem, path)


def recorded(problem, folder, **options):
    """The header and the steps of a certificate that is valid."""
    _, verdict = solved_and_verified(problem, folder, **options)
    assert verdict.valid, verdict.reason
    header, steps = read_certificate(folder / "proof.cert")
    return header, list(steps)


def checked(problem, header, steps):
    return check(Model.of(as_decimals(problem)), header, steps)


def random_polynomial(rng, n, quadratic, size=9):
    keys = {monomial(i, j) for i in range(ONE, n if quadratic else 0) for j in range(ONE, n)}
    return {key: int(rng.integers(-size, size + 1)) for key in sorted(keys) if rng.random() < 0.7}


def points(n, box=None):
    """Every 0-1 point of the box, as a box."""
    every = ({ONE: 1} | dict(enumerate(x)) for x in product((0, 1), repeat=n))
    return [x for x in every if (box or {}).items() <= x.items()]


def value(p, x):
    return sum(weight * x[i] * x[j] for (i, j), weight in p.items())


def random_max_cut(seed, n):
    weights = np.triu(np.random.default_rng(seed).integers(-5, 10, (n, n)), 1)
    weights = weights + weights.T
    return bnbsdp.Problem.from_arrays(weights.sum(axis=1), Q=-weights, sense="max")
