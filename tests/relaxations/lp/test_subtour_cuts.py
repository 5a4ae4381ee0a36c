from itertools import permutations, product

import numpy as np
import pytest
from scipy.sparse import csgraph

import bnbsdp
from bnbsdp.relaxations.lp.separators.subtour import SubtourSeparator
from bnbsdp.runtime.budget import Budget
from tests.linearisations import Sketch


def test_cuts_keep_every_choice_of_arcs_that_has_potentials():
    """Some arcs force no rise, and some vertices have no row on the arcs that leave or enter them."""
    pairs, violated = list(permutations(range(4), 2)), 0
    choices = np.array(list(product([0, 1], repeat=len(pairs))))
    for seed in range(40):
        rng, sketch, feasible = np.random.default_rng(seed), Sketch(), np.ones(len(choices), bool)
        x = {pair: sketch.column() for pair in pairs}
        u = [sketch.column(0, 0, 20, seed % 3 == 0) for _ in range(4)]
        rises = rng.choice([1, 2, 0, -1], len(pairs), p=[0.5, 0.3, 0.1, 0.1])
        for (i, j), rise in zip(pairs, rises, strict=True):
            sketch.row({u[i]: 1, u[j]: -1, x[i, j]: 30}, upper=30 - rise)
        for vertex, end in product(range(4), range(2)):
            if rng.random() < 0.7:
                arcs = [x[pair] for pair in pairs if pair[end] == vertex]
                sketch.row(dict.fromkeys(arcs, 1), upper=1)
                feasible &= choices[:, arcs].sum(axis=1) <= 1
        # Potentials exist unless the rises around some cycle of chosen arcs add up to more than 0.
        for cycle in (each for length in (2, 3, 4) for each in permutations(range(4), length)):
            arcs = [x[pair] for pair in zip(cycle, np.roll(cycle, -1), strict=True)]
            feasible &= ~(choices[:, arcs].all(axis=1) & (rises[arcs].sum() > 0))
        problem = sketch.problem()
        separator = SubtourSeparator(problem, problem.box)
        for _ in range(3):
            point = np.append(rng.choice([0, 0.5, 1], len(pairs), p=[0.4, 0.4, 0.2]), np.zeros(4))
            for cuts in separator.separate(point, Budget()):
                assert (cuts.matrix[:, : len(pairs)] @ choices[feasible].T <= cuts.upper[:, None]).all(), seed
                violated += (cuts.matrix @ point > cuts.upper + 1e-6).sum()
    assert violated > 30


@pytest.mark.parametrize("lifted", [False, True])
def test_the_root_proves_a_tour_through_distant_clusters(lifted):
    rng, n, sketch = np.random.default_rng(1), 9, Sketch()
    places = rng.random((n, 2)) * 10 + 100 * np.eye(3, 2)[np.arange(n) % 3]
    distance = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    x = {(i, j): sketch.column(distance[i, j]) for i, j in permutations(range(n), 2)}
    u = {i: sketch.column(0, 1, n - 1, False) for i in range(1, n)}
    for vertex, end in product(range(n), range(2)):
        sketch.row({x[pair]: 1 for pair in x if pair[end] == vertex}, 1, 1)
    for i, j in permutations(u, 2):
        sketch.row({u[i]: 1, u[j]: -1, x[i, j]: n - 1, x[j, i]: lifted * (n - 3)}, upper=n - 2)
    tours = np.array([(0, *rest) for rest in permutations(u)])
    shortest = distance[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
    result = bnbsdp.solve(sketch.problem(rng), jobs=1, heuristics=False)
    assert (result.status, abs(result.objective)) == ("optimal", pytest.approx(shortest))
    assert abs(result.statistics.root_bounds["lp"]) > shortest - 1


def test_the_flows_get_the_indices_that_scipy_1_14_needs(monkeypatch):
    maximum_flow, kinds = csgraph.maximum_flow, set()

    def watched(network, *ends):
        kinds.update({network.indices.dtype.name, network.indptr.dtype.name})
        return maximum_flow(network, *ends)

    monkeypatch.setattr(csgraph, "maximum_flow", watched)
    test_the_root_proves_a_tour_through_distant_clusters(lifted=False)
    assert kinds == {"int32"}
