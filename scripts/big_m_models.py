"""Seeded random big-M models with continuous columns, against enumeration of their binary columns.

    python scripts/big_m_models.py --count 500 --seed 0

M ranges from 1e3 to 1e9. The truth is the best of one LP for each value of the binary columns. Those are
substituted in exact arithmetic first, so that no LP has a large coefficient. Each model is solved with
presolve, and without it, which leaves M to the nodes.
"""

import argparse
import itertools
import math
import sys
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.optimize import milp

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import bnbsdp
from bnbsdp.model.assembly import assemble


def with_binaries_first(n_binaries, cost, rows, row_lower, row_upper, lower=0.0):
    binary = np.arange(len(cost)) < n_binaries
    bounds = {"lower": np.where(binary, 0.0, lower), "upper": np.where(binary, 1.0, np.inf)}
    return assemble(cost, np.array(rows, float), row_lower, row_upper, integer=binary, **bounds)


def facility_model(rng, big):
    """Open sites to serve demands. A site ships only if it is open, and some then have a least load."""
    sites, clients, unit = int(rng.integers(2, 6)), int(rng.integers(2, 5)), rng.choice([1e-3, 0.5, 1, 100])
    demand = unit * rng.integers(1, 20, clients)
    served = np.hstack([np.zeros((clients, sites)), np.tile(np.eye(clients), sites)])
    load = np.hstack([np.zeros((sites, sites)), np.repeat(np.eye(sites), clients, axis=1)])
    switch = big * np.eye(sites, load.shape[1])
    capacity, least = unit * rng.integers(8, 60, sites), unit * rng.integers(1, 12, sites)
    limited, loaded = rng.random((2, sites)) < 0.4
    rows = np.vstack([served, (load - switch)[loaded], load - switch, load[limited]])
    row_lower = np.concatenate([demand, least[loaded] - big, np.full(sites + limited.sum(), -np.inf)])
    row_upper = np.concatenate([np.full(clients + loaded.sum(), np.inf), np.zeros(sites), capacity[limited]])
    cost = np.concatenate([unit * rng.integers(5, 60, sites), rng.integers(1, 10, sites * clients) / 10])
    return with_binaries_first(sites, cost, rows, row_lower, row_upper)


def schedule_model(rng, big):
    """Jobs on one machine, with a binary column for the order of each pair, and weighted start times."""
    jobs = int(rng.integers(3, 5))
    pairs = list(itertools.combinations(range(jobs), 2))
    length = rng.integers(1, 20, jobs) * rng.choice([0.1, 0.5, 1])
    first, start = np.split(np.eye(len(pairs) + jobs), [len(pairs)])
    rows, row_lower = [], []
    for k, (i, j) in enumerate(pairs):
        rows += [start[j] - start[i] - big * first[k], start[i] - start[j] + big * first[k]]
        row_lower += [length[i] - big, length[j]]
    cost = rng.integers(1, 9, jobs) @ start
    release = rng.integers(0, 6, jobs) @ start
    return with_binaries_first(len(pairs), cost, rows, row_lower, np.inf, release)


def indicator_model(rng, big):
    """Each binary column chooses which of two random rows must hold, over free columns kept in by rows."""
    switches, reals = int(rng.integers(2, 6)), int(rng.integers(2, 5))
    switch, real = np.split(np.eye(switches + reals), [switches])
    either, other = rng.integers(-9, 10, (2, switches, reals)) @ real
    limits = rng.integers(-40, 10, (2, switches))
    rows = np.vstack([either + big * switch, other - big * switch, real])
    row_lower = np.concatenate([np.full(2 * switches, -np.inf), np.full(reals, -10)])
    row_upper = np.concatenate([limits[0] + big, limits[1], np.full(reals, 10)])
    return with_binaries_first(
        switches, rng.integers(-9, 10, switches + reals), rows, row_lower, row_upper, -np.inf
    )


def big_m_model(seed):
    rng = np.random.default_rng([seed, 2])
    build = (facility_model, schedule_model, indicator_model)[seed % 3]
    return build(rng, 10.0 ** rng.integers(3, 10))


def true_optimum(problem):
    """The least value of the model; inf if it is infeasible."""
    binary, matrix, best = problem.integer, problem.matrix.toarray(), math.inf
    bounds = (problem.lower[~binary], problem.upper[~binary])
    for values in itertools.product((0, 1), repeat=int(binary.sum())):
        moved = [sum(map(Fraction, row)) for row in matrix[:, binary] * values]
        lower, upper = (
            [float(Fraction(b) - a) if math.isfinite(b) else b for a, b in zip(moved, limits, strict=True)]
            for limits in (problem.row_lower, problem.row_upper)
        )
        solved = milp(problem.cost[~binary], constraints=(matrix[:, ~binary], lower, upper), bounds=bounds)
        assert solved.success or solved.status == 2, solved.message
        if solved.success:
            best = min(best, solved.fun + problem.cost[binary] @ values)
    return best


def judge(result, expected):
    """One of "right", "unpolished" (right only to the tolerances), "undecided" and "wrong"."""
    if result.status == "infeasible":
        return "right" if expected == math.inf else "wrong"
    if result.status == "unbounded" or (result.x is not None and expected == math.inf):
        return "wrong"
    size = max(1.0, abs(expected))
    if result.status != "optimal":
        return "wrong" if result.bound is not None and result.bound > expected + 2e-6 * size else "undecided"
    if max(abs(result.objective - expected), abs(result.bound - expected)) > 2e-6 * size:
        return "wrong"
    return "right" if abs(result.objective - expected) <= 1e-9 * size else "unpolished"


def verdicts(seed):
    """How the solver does on this seed's model, with presolve and without."""
    problem = big_m_model(seed)
    expected = true_optimum(problem)
    with warnings.catch_warnings(action="ignore"):
        return [judge(bnbsdp.solve(problem, jobs=1, presolve=on), expected) for on in (True, False)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    counts = {"with presolve": Counter(), "without presolve": Counter()}
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        for name, verdict in zip(counts, verdicts(seed), strict=True):
            counts[name][verdict] += 1
            if verdict != "right":
                print(f"seed {seed} {name}: {verdict}", flush=True)
    for name, count in counts.items():
        print(
            f"{name}: " + ", ".join(f"{count[v]} {v}" for v in ("right", "unpolished", "undecided", "wrong"))
        )
    return int(any(count["wrong"] or count["undecided"] > arguments.count / 100 for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
