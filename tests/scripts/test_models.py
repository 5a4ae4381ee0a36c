import itertools

import pytest

from bnbsdp import read
from scripts import models
from scripts.make_instances import make_instances
from tests.files import INSTANCES
from tests.truth import milp_point, optimum

GRAPH = models.random_graph(6, 0.8, seed=3, weights=(-4, 9))


def best(pick, counts, colours=2, allowed=lambda colouring: True):
    """The best total weight of the edges whose colours `counts`, over all allowed colourings."""
    return pick(
        sum(weight for (i, j), weight in GRAPH.weights.items() if counts(colouring[i - 1], colouring[j - 1]))
        for colouring in filter(allowed, itertools.product(range(colours), repeat=GRAPH.order))
    )


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (models.maxcut(GRAPH), best(max, int.__ne__)),
        (models.glover_maxcut(GRAPH), best(max, int.__ne__)),
        (models.bisection(GRAPH), best(min, int.__ne__, allowed=lambda sides: sum(sides) == 3)),
        (models.cluster(GRAPH, 4), best(max, int.__mul__, allowed=lambda chosen: sum(chosen) == 4)),
        (models.k_cut(GRAPH, 3), best(max, int.__ne__, 3)),
        (
            models.equal_teams(GRAPH, 3),
            best(max, int.__eq__, 3, lambda teams: sorted(teams) == [0, 0, 1, 1, 2, 2]),
        ),
        (models.stable_set(models.Graph(7, {(i, i + 1): 1 for i in range(1, 7)})), 4),
        (models.linearised(models.random_qubo(7, 0.8, 1)), optimum(models.random_qubo(7, 0.8, 1))),
        (
            models.linearised(models.quadratic_knapsack(7, 0.6, 1)),
            optimum(models.quadratic_knapsack(7, 0.6, 1)),
        ),
    ],
)
def test_each_linear_model_has_the_optimum_of_what_it_models(problem, value):
    assert problem.objective(milp_point(problem)) == pytest.approx(value)


def test_graphs_survive_their_files(tmp_path):
    (tmp_path / "edges").write_text(models.edge_list_text(GRAPH))
    (tmp_path / "dimacs").write_text(models.dimacs_text(GRAPH))
    assert models.read_edge_list(tmp_path / "edges") == GRAPH
    assert models.read_dimacs(tmp_path / "dimacs") == GRAPH.complement().complement()


def test_the_bundled_instances_come_from_their_seeds(tmp_path):
    make_instances(tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert made == {path.name: path.read_text() for path in INSTANCES.iterdir()}
    assert read(INSTANCES / "maxcut.mps").column_names[39:41] == ("x40", "y1_4")
