import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters.lp import CycleParameters
from bnbsdp.relaxations.lp.pooled import PooledLp
from bnbsdp.relaxations.lp.separators.odd_cycle import CycleGraph
from bnbsdp.relaxations.lp.size import LpForm
from bnbsdp.runtime.budget import Budget


def cut_of(graph):
    i, j = np.array(nx.convert_node_labels_to_integers(graph).edges).T
    return assemble(-np.bincount(np.append(i, j)), products=(np.full(len(i), -1), i, j, np.full(len(i), 2)))


@pytest.mark.kernels
def test_separation_finds_a_cut_whenever_a_cycle_is_violated():
    rng, verdicts = np.random.default_rng(0), set()
    for seed in range(150):
        graph = nx.gnm_random_graph(7, 10, seed)
        ends, point = np.array(graph.edges), rng.choice([0, 0.25, 0.5, 0.5, 0.75, 1], 10)
        value = dict(zip(map(frozenset, graph.edges), point, strict=True))
        cycles = [[value[frozenset(e)] for e in nx.utils.pairwise(c, True)] for c in nx.simple_cycles(graph)]
        violated = any(
            np.abs(np.subtract(cycle, odd)).sum() < 1
            for cycle in cycles
            for odd in itertools.product((0, 1), repeat=len(cycle))
            if sum(odd) % 2
        )
        cuts = CycleGraph(7, ends, np.arange(10)).separate(
            point, CycleParameters(first_reach=3), rng, Budget()
        )
        assert (cuts.matrix @ point > cuts.upper).all()
        assert bool(len(cuts)) == violated
        verdicts.add(violated)
    assert verdicts == {False, True}


def test_another_worker_goes_on_from_a_nodes_rows_and_basis():
    problem = cut_of(nx.complete_graph(7))
    first, second = (PooledLp(problem, LpForm(cycles=True), Options()) for _ in range(2))
    solution = first.solve(problem.box, None, np.inf, Budget(), lambda *_: True)
    warm = pickle.loads(pickle.dumps(solution.basis))
    # Without a single further cut, it has the bound of all cycles: 2/3 of each edge.
    assert second.solve(problem.box, warm, np.inf, Budget(), lambda *_: False).value == pytest.approx(-14)


def test_a_large_planar_cut_is_proved_without_branching():
    problem = cut_of(nx.triangular_lattice_graph(16, 32))
    result = bnbsdp.solve(problem, jobs=1, presolve=False)
    # Of 800 edges, each of 512 triangles leaves one uncut, and two neighbours can share it.
    assert (result.status, result.objective) == ("optimal", -544)
    assert result.nodes <= 1


def test_rows_on_demand_give_the_bound_of_all_rows():
    column = {pair: k for k, pair in enumerate(itertools.combinations(range(16), 2))}
    unit, triples = np.eye(len(column)), itertools.combinations(range(16), 3)
    rows = np.array([unit[column[i, j]] + unit[column[j, k]] - unit[column[i, k]] for i, j, k in triples])
    problem = assemble(np.random.default_rng(0).integers(-9, 10, len(column)), rows, 0, 1)
    lp = PooledLp(problem, LpForm(on_demand=True), Options())
    whole = linprog(problem.cost, np.vstack([rows, -rows]), np.repeat([1, 0], len(rows)), bounds=(0, 1))
    assert lp.solve(problem.box, None, np.inf, Budget()).value == pytest.approx(whole.fun)
    assert lp.linear.n_rows < len(rows) / 2
