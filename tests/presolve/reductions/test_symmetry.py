import numpy as np
import pytest

from bnbsdp.presolve.reductions.symmetry import break_colour_symmetry, break_mirror_symmetry
from tests.linearisations import INF, Sketch, colouring, mixed_optimum, random_edges
from tests.presolve.checks import assert_equivalent, max_cut, presolved, quadratic, reduced_by

EDGES = random_edges(np.random.default_rng(0), 10, 0.7, (1, 2))
ALL = np.ones((1, 10))


@pytest.mark.parametrize(
    ("rows", "symmetric"),
    [
        ((), True),
        ((ALL, 5, 5), True),
        ((ALL, 3, 7), True),
        ((np.vstack([ALL, 0.1 * ALL]), [4, -INF], [INF, 0.6]), True),
        ((ALL, 4, 4), False),
        ((ALL, -INF, 5), False),
        ((np.eye(10)[:1] - np.eye(10)[1:2], 0, INF), False),
    ],
)
def test_the_mirror_needs_symmetric_rows(rows, symmetric):
    problem = max_cut(10, EDGES, *rows)
    model, found = reduced_by(break_mirror_symmetry, problem)
    assert found == symmetric
    assert_equivalent(problem, model)


def test_the_mirror_fixes_the_heaviest_vertex():
    degree = max_cut(10, EDGES).cost
    model, _ = presolved(max_cut(10, EDGES), provable=True)
    assert degree[model.reason.mirror] == degree.max()


def test_a_unit_of_cost_beside_large_weights_breaks_the_mirror():
    cut = max_cut(10, [(i, j, 1e9 * w) for i, j, w in EDGES])
    cut.cost[3] += 1
    assert not reduced_by(break_mirror_symmetry, cut)[1]


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_colours_are_ordered(seed):
    rng = np.random.default_rng(seed)
    problem = colouring(6, 3, random_edges(rng, 6, 1), size=2 if seed % 2 else None).problem(rng)
    model, notes = presolved(problem, bound="lp")  # for SDP bounds it would become a partition
    assert any("3 colours" in note for note in notes)
    assert model.problem.n_columns <= 18 - 5
    assert_equivalent(problem, model, mixed_optimum(problem))


def teams(sizes, preference=0.0):
    """Four people in teams of at most these sizes; the first person may prefer the last team."""
    k, rng = len(sizes), np.random.default_rng(4)
    edges = [(i * k + c, j * k + c, w) for i, j, w in random_edges(rng, 4, 1) for c in range(k)]
    matrix = np.vstack([np.kron(np.eye(4), np.ones(k)), np.tile(np.eye(k), 4)])
    return quadratic(-preference * np.eye(4 * k)[k - 1], edges, matrix, [1] * 4 + [-INF] * k, [1] * 4 + sizes)


@pytest.mark.parametrize(
    ("problem", "fixed"),
    [(teams([2, 2, 2]), 3), (teams([2, 2, 1]), 1), (teams([2, 2, 2], 1.0), 1), (teams([1, 2, 3]), 0)],
)
def test_only_colours_that_are_alike_are_ordered(problem, fixed):
    model, _ = reduced_by(break_colour_symmetry, problem)
    assert problem.n_columns - model.problem.n_columns == fixed
    assert_equivalent(problem, model)


@pytest.mark.parametrize(("preference", "fixed"), [(0.0, 3), (1.0, 0)])
def test_an_assignment_is_ordered_only_if_all_its_colours_are_alike(preference, fixed):
    """Three teams, each with one person of either kind."""
    rng = np.random.default_rng(0)
    edges = [(i * 3 + c, j * 3 + c, w) for i, j, w in random_edges(rng, 6, 1) for c in range(3)]
    matrix = np.vstack([np.kron(np.eye(6), np.ones(3)), np.kron(np.eye(2), np.tile(np.eye(3), 3))])
    problem = quadratic(-preference * np.eye(18)[2], edges, matrix, 1, 1)
    model, _ = reduced_by(break_colour_symmetry, problem)
    assert problem.n_columns - model.problem.n_columns == fixed
    assert_equivalent(problem, model)


def test_the_first_colours_go_to_a_clique():
    sketch = Sketch()
    x = [[sketch.column() for _ in range(3)] for _ in range(6)]
    for item in x:
        sketch.row(dict.fromkeys(item, 1), 1, 1)
    for i, j in ((0, 3), (1, 3), (3, 4), (3, 5), (4, 5), (2, 4)):
        for c in range(3):
            sketch.row({x[i][c]: 1, x[j][c]: 1}, upper=1)
    model, _ = reduced_by(break_colour_symmetry, sketch.problem())
    assert sorted(set(range(18)) - set(model.columns)) == [x[3][1], x[3][2], x[4][2]]


def test_bins_are_swapped_together_with_their_own_columns():
    sketch = Sketch()
    x = [[sketch.column() for _ in range(3)] for _ in range(4)]
    for item in x:
        sketch.row(dict.fromkeys(item, 1), 1, 1)
    for b in range(3):
        sketch.row(
            {item[b]: size for item, size in zip(x, (3, 6, 4, 5), strict=True)} | {sketch.column(1): -9},
            upper=0,
        )
    problem = sketch.problem(np.random.default_rng(0))
    model, found = reduced_by(break_colour_symmetry, problem)
    assert found
    assert_equivalent(problem, model)


def ordered_colouring(rng, order, loose=False, costs=(1, 1, 1)):
    """Four vertices in three colours, with the rows used[later] <= used[earlier] for the pairs of `order`.

    If `loose`, two of the vertices can take a colour that does not count as used.
    """
    sketch = Sketch()
    x = [[sketch.column() for _ in costs] for _ in range(4)]
    used = [sketch.column(cost) for cost in costs]
    for item in x:
        sketch.row(dict.fromkeys(item, 1), 1, 1)
    for i, j in [(0, 1), (1, 2), (2, 3), (0, 3) if rng.random() < 0.5 and not loose else (1, 3)]:
        for c, switch in enumerate(used):
            free = loose and i > 0
            sketch.row({x[i][c]: 1, x[j][c]: 1} | ({} if free else {switch: -1}), upper=float(free))
    for earlier, later in order:
        sketch.row({used[later]: 1, used[earlier]: -1}, upper=0)
    return sketch.problem(rng)


@pytest.mark.parametrize(
    ("details", "symmetric"),
    [
        ({"order": [(0, 1), (1, 2)]}, True),
        ({"order": [(2, 0), (0, 1)]}, True),
        ({"order": [(2, 1)]}, True),
        ({"order": [(0, 1), (1, 2), (2, 0)]}, False),
        ({"order": [(0, 1), (1, 2)], "loose": True}, False),
        ({"order": [(0, 1), (1, 2)], "costs": (2, 2, 1)}, False),
    ],
)
def test_colours_are_ordered_as_the_rows_on_their_switches_are(details, symmetric):
    for seed in range(3):
        problem = ordered_colouring(np.random.default_rng(seed), **details)
        model, found = reduced_by(break_colour_symmetry, problem)
        assert found == symmetric
        assert_equivalent(problem, model)
