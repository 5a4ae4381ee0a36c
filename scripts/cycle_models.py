"""Seeded small models for odd-cycle cuts, rows on demand and the low-rank bound, against enumeration.

    python scripts/cycle_models.py --count 500 --seed 0

The parameters are set so that small models get the methods of large ones. Every cut must hold at every 0-1
point, and the tree is audited as in `random_models.py`, with heuristics and enumeration off. A model with
other columns is compared with its search by McCormick's LP with all rows.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.relaxations.lp.pooled import CycleRecord
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.random_checks import all_agree, seeds_parser
from scripts.random_models import agrees, all_feasible_points, audit, knapsack_model, mixed_model
from tests.truth import binary_points, random_model

ON_DEMAND = {"pool.rows_per_column": 0, "pool.fewest_rows": 1, "pool.fewest_new_rows": 2, "pool.oldest": 1}
# Few cuts and little patience, so that the root leaves work to the tree.
HASTY_CYCLES = {
    "selection.cheap_sdp": 0,
    "selection.least_cycle_gain": -1,
    "selection.fewest_cycle_rounds": 1,
    "selection.stalled_share": 10,
    "selection.longest_trial": 0,
    "cycles.look_ahead": 0.1,
    "cycles.recent_rounds": 1,
    "cycles.first_reach": 4,
    "pool.fewest_new_rows": 2,
    "pool.new_rows_share": 0,
    "pool.oldest": 1,
}
# No SDP with cuts ever seems to have the time.
LOW_RANK = {"low_rank.least_order": 2, "selection.useful_share": 1e12, "selection.huge_products": 0}


def graph_model(rng):
    """A cut or a QUBO on a random graph, at any scale, sometimes with a fixed column and a row or two."""
    n, rows = int(rng.integers(4, 14)), int(rng.choice([0, 0, 1, 2]))
    i, j = np.nonzero(np.triu(rng.random((n, n)) < rng.uniform(0.2, 0.9), 1))
    weights = rng.choice([-1.0, 1.0, 1.0], len(i)) * (rng.random(len(i)) if rng.random() < 0.5 else 1)
    field = rng.integers(-2, 3, n) * (rng.random(n) < rng.choice([0, 0.2, 1]))
    scale = rng.choice([1, 1, 1e-3, 1e6])
    cost = scale * (np.bincount(i, weights, n) + np.bincount(j, weights, n) + field)
    matrix = rng.integers(-3, 6, (rows, n)) * (rng.random((rows, n)) < 0.4)
    in_row = np.flatnonzero(rng.random(len(i)) < rng.choice([0, 0.3]) * bool(rows))
    products = (
        np.append(np.full(len(i), -1), 0 * in_row),
        np.append(i, i[in_row]),
        np.append(j, j[in_row]),
        np.append(-2 * scale * weights, rng.uniform(-2, 2, len(in_row))),
    )
    lower = (rng.random(n) < 0.05).astype(float)
    return assemble(
        cost, matrix, -np.inf, matrix.sum(axis=1) // 2, lower=lower, products=products, sense="max"
    )


def with_soft_rows(problem, rng):
    """Each row gets a continuous column, at a price, by which it may be exceeded."""
    m, (i, j) = problem.n_rows, problem.pairs.T
    in_rows = problem.pair_matrix.tocoo()
    products = (
        np.append(np.full(len(i), -1), in_rows.row),
        np.append(i, i[in_rows.col]),
        np.append(j, j[in_rows.col]),
        np.append(problem.pair_cost, in_rows.data),
    )
    return assemble(
        np.append(problem.cost, -rng.random(m) * np.abs(problem.cost).max()),
        np.hstack([problem.matrix.toarray(), -np.eye(m)]),
        row_upper=problem.row_upper - 1.5,
        upper=np.append(problem.upper, np.full(m, np.inf)),
        integer=np.append(problem.integer, np.zeros(m, bool)),
        products=products,
        sense="max",
    )


def case(seed):
    """The method that is tested, the model, and the options."""
    rng = np.random.default_rng([seed, 2])
    method = ("cycles", "hasty cycles", "rows on demand", "low rank")[seed % 4]
    problem = graph_model(rng) if rng.random() < 0.7 else random_model(seed, int(rng.integers(3, 11)))
    settings, bound = {"selection.cheap_sdp": 0}, str(rng.choice(["lp", "auto"]))
    if method == "hasty cycles":
        settings = HASTY_CYCLES | (ON_DEMAND if rng.random() < 0.5 else {})
    elif method == "rows on demand":
        settings, problem = ON_DEMAND, (problem, knapsack_model(rng), mixed_model(rng))[rng.integers(3)]
    elif method == "low rank":
        settings, bound = (LOW_RANK if rng.random() < 0.6 else {"low_rank.least_order": 2}), "sdp"
    if method != "rows on demand" and rng.random() < 0.25:
        problem = with_soft_rows(graph_model(rng), rng)
    bare = {"heuristics": bool(rng.random() < 0.2), "enumeration_size": 0, "presolve": False}
    parameters = Parameters().changed(settings)
    return (
        method,
        problem,
        Options(bound=bound, jobs=1, time_limit=60, seed=seed, parameters=parameters, **bare),
    )


def audit_cycles(problem, cuts):
    points = binary_points(problem.n_columns).astype(int)
    lifted = np.hstack([points, points[:, problem.pairs[:, 0]] ^ points[:, problem.pairs[:, 1]]])
    assert (cuts.matrix @ lifted.T <= cuts.upper[:, None]).all(), "an odd-cycle cut removes a 0-1 point"


def check(seed):
    """Raise an AssertionError if the solver is wrong on this seed's model; else count what was audited."""
    (method, problem, options), records = case(seed), []
    result = solve_with(problem, replace(options, audit=records.append))
    roots, visits, rounds = (
        [record for record in records if isinstance(record, kind)]
        for kind in (RootRecord, NodeRecord, CycleRecord)
    )
    if problem.binary.all():
        for searched, root in roots[:1] if len(roots) == 1 else []:
            audit(searched, root, visits)
        for record in rounds:
            audit_cycles(record.problem, record.cuts)
        _, values = all_feasible_points(problem.minimising())
        expected = problem.sign * values.min() if len(values) else None
    else:
        plain_lp = Parameters().changed({"cycles.most_products": 0})
        listed = solve_with(problem, replace(options, bound="lp", parameters=plain_lp))
        expected = np.inf if listed.status == "unbounded" else listed.objective
    assert agrees(result, expected), f"seed {seed}: {result.status} {result.objective}; expected {expected}"
    return Counter({f"nodes with {method}": len(visits), "cuts": sum(len(record.cuts) for record in rounds)})


def main():
    return not all_agree(check, seeds_parser(__doc__, 500).parse_args())


if __name__ == "__main__":
    sys.exit(main())
