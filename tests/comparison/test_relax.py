import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from tests.files import LIFTED
from tests.sweeps import seeds
from tests.truth import optimum, random_model


@pytest.mark.parametrize(
    ("graph", "weights", "limit"),
    [
        *((nx.complete_graph(n), np.ones(n), 1) for n in (3, 6)),
        *((nx.cycle_graph(n), np.ones(n), n // 2) for n in (5, 9)),
        *((nx.complement(nx.cycle_graph(n)), np.ones(n), 2) for n in (7, 9)),
        *((nx.wheel_graph(n + 1), [n // 2, *np.ones(n)], n // 2) for n in (5, 7)),
    ],
    ids=lambda value: str(len(value)) if isinstance(value, nx.Graph) else "",
)
def test_the_lifted_edge_formulation_implies_cliques_odd_holes_antiholes_and_wheels(graph, weights, limit):
    problem = assemble(weights, nx.incidence_matrix(graph).T, row_upper=1, sense="max")
    assert bnbsdp.compare_bounds(problem, ["lp"], optimum=limit)["lp"].value >= limit + 0.49
    assert bnbsdp.relax(problem).bound == pytest.approx(limit, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(10, 20))
def test_the_projection_lies_between_the_integer_hull_and_the_polytope(seed):
    problem, rng = random_model(seed, columns=6, quadratic=False), np.random.default_rng(seed)
    first, second = ([name for name in problem.row_names if rng.random() < 0.5] for _ in range(2))
    relaxation, best = bnbsdp.relax(problem, first, second), optimum(problem)
    if relaxation.status == "infeasible":
        assert best is None and relaxation.bound is None
        return
    assert best is None or problem.sign * relaxation.bound <= problem.sign * best + 1e-9
    x, X, activity = relaxation.x, relaxation.matrix, problem.activity(relaxation.x)
    slack = 1e-5 * (1 + abs(problem.matrix).sum(axis=1))
    assert (problem.row_lower - slack <= activity).all() and (activity <= problem.row_upper + slack).all()
    assert problem.objective(x) == pytest.approx(relaxation.bound, abs=1e-3)
    assert np.linalg.eigvalsh(X)[0] > -1e-7 and np.diag(X) == pytest.approx([1, *x], abs=1e-6)


def test_only_the_named_rows_are_multiplied():
    problem = bnbsdp.read(LIFTED / "progressions20.mps")
    assert bnbsdp.relax(problem, first=[]).bound == pytest.approx(40 / 3, rel=1e-6)
    assert bnbsdp.relax(problem, first=[], second=range(problem.n_rows)).bound == pytest.approx(
        10.94081, rel=1e-6
    )


@pytest.mark.parametrize("name", ["paley17.mps", "wheel7.mps"])
def test_other_solvers_get_the_bound_from_the_sdpa_file(name, tmp_path):
    relaxation, path = bnbsdp.relax(bnbsdp.read(LIFTED / name)), tmp_path / "relaxation.dat-s"
    relaxation.write_sdpa(path)
    assert bnbsdp.sdp.solve(bnbsdp.sdp.read_sdpa(path)).objective == pytest.approx(relaxation.bound, rel=1e-5)
    if shutil.which("csdp"):
        log = subprocess.run(["csdp", path], capture_output=True, text=True).stdout
        assert float(re.search(r"Dual objective value: (\S+)", log)[1]) == pytest.approx(
            relaxation.bound, rel=1e-5
        )


def test_unknown_rows_and_columns_without_a_range_are_refused():
    with pytest.raises(bnbsdp.InputError, match="no row 'cap'"):
        bnbsdp.relax(assemble([1.0]), first=["cap"])
    with pytest.raises(bnbsdp.InputError, match="x0 is not binary"):
        bnbsdp.relax(assemble([-1.0], upper=np.inf))
