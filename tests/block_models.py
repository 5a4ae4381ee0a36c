"""Small random models whose quadratic rows lie in blocks, for the pattern bound."""

import itertools
from dataclasses import replace

import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters import Parameters
from bnbsdp.model.partition import Partition

# With these, models that are small enough to enumerate get the pattern bound.
SMALL = Parameters().changed({"patterns.least_columns": 0, "patterns.large_block": 2})


def numbers(rng, size, whole):
    return rng.integers(-3, 10, size).astype(float) if whole else rng.uniform(-3, 9, size)


def assembled(rng, cost, rows, products, points, n_linear):
    """The model whose rows from `n_linear` on get limits that cut off some of the points."""
    matrix, lower, upper = (np.array(part, float) for part in zip(*rows, strict=True))
    sense = rng.choice(["min", "max"])
    terms = tuple(zip(*products, strict=True))
    problem = assemble(cost, matrix, lower, upper, products=terms, sense=str(sense), constant=7.0)
    activities = activity(problem, points)
    for row in range(n_linear, len(rows)):
        low, high = np.quantile(activities[:, row], rng.uniform([0, 0.7], [0.15, 1]), method="nearest")
        lower[row], upper[row] = [(low, np.inf), (-np.inf, high), (low, high)][rng.integers(3)]
    return replace(problem, row_lower=lower, row_upper=upper)


def activity(problem, points):
    return (problem.matrix @ points.T + problem.pair_matrix @ problem.products(points.T)).T


def bins_model(rng, items=6, bins=3):
    """Each item goes to one bin, or to at most one. Returns the model and all such points."""
    whole, column = rng.random() < 0.5, np.arange(items * bins).reshape(items, bins)
    n, rows, products = column.size, [], []
    for own in column:
        sign, least = rng.choice([-1, 1]), float(rng.random() < 0.8)
        rows.append((sign * np.isin(np.arange(n), own), *sorted([sign * least, sign])))
    rows.append((np.arange(n) < 2 * bins, rng.integers(3), np.inf))
    for own in column.T:
        for i, j in itertools.combinations(own, 2):
            products += [
                (row, i, j, numbers(rng, None, True) / (1 if whole else 7)) for row in (-1, len(rows))
            ]
        rows.append((np.isin(np.arange(n), own) * numbers(rng, n, whole), -np.inf, np.inf))
    choices = np.array(list(itertools.product(range(bins + 1), repeat=items)))
    points = np.eye(bins + 1)[choices][:, :, :bins].reshape(-1, n)
    return assembled(rng, numbers(rng, n, whole) - 3, rows, products, points, items + 1), points


def classes_model(rng, items=7):
    """Transitivity rows on columns of either meaning, and a quadratic row for most items."""
    whole, plain = rng.random() < 0.5, Partition.of(items)
    partition = replace(plain, flipped=rng.random(len(plain.ends)) < rng.choice([0, 0.5, 1]))
    n, rows, products = len(plain.ends), [], []
    for triple in itertools.combinations(range(items), 3):
        for signs in 1 - 2 * np.eye(3):
            row = np.zeros(n)
            row[[partition.columns[pair] for pair in itertools.combinations(triple, 2)]] = signs
            rows.append((row * partition.signs, -np.inf, 1 - row @ partition.flipped))
    n_linear = len(rows)
    for item in rng.permutation(items)[:5]:
        own = np.delete(partition.columns[item], item)
        products += [(len(rows), i, j, rng.integers(-3, 10)) for i, j in itertools.combinations(own, 2)]
        rows.append((np.isin(np.arange(n), own) * numbers(rng, n, whole), -np.inf, np.inf))
    labels = [[0]]
    for _ in range(items - 1):
        labels = [[*known, label] for known in labels for label in range(max(known) + 2)]
    points = np.array([partition.point(np.array(each)) for each in labels])
    problem = assembled(rng, numbers(rng, n, whole) - rng.integers(6), rows, products, points, n_linear)
    fixed = rng.random(n) < 0.03
    value = points[rng.integers(len(points))]
    return replace(problem, lower=np.where(fixed, value, 0), upper=np.where(fixed, value, 1)), points
