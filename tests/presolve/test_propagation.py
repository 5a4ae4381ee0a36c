import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.presolve.propagation import Propagator
from tests.truth import feasible_points, random_model

pytestmark = pytest.mark.kernels


def breaks_a_row(problem, box):
    """The obvious test: some row's range of activity misses its limits."""
    rows = np.hstack([problem.matrix.toarray(), problem.pair_matrix.toarray()])
    ends = [rows * np.append(x, problem.products(x)) for x in (box.lower, box.upper)]
    least, most = np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
    return (np.maximum(least - problem.row_upper, problem.row_lower - most) > problem.row_tolerance).any()


def obvious_propagation(problem, box):
    while not breaks_a_row(problem, box):
        trials = ((j, v) for j in box.free for v in (0, 1))
        refuted = next(((j, v) for j, v in trials if breaks_a_row(problem, box.narrowed(j, v, v))), None)
        if refuted is None:
            return box
        box = box.narrowed(refuted[0], 1 - refuted[1], 1 - refuted[1])
    return None


def random_box(problem, seed):
    rng = np.random.default_rng(seed)
    columns = np.flatnonzero(rng.random(problem.n_columns) < 0.3)
    values = rng.integers(0, 2, len(columns))
    return problem.box.narrowed(columns, values, values)


def described(box):
    return box and (box.lower.tolist(), box.upper.tolist())


@pytest.mark.parametrize("columns", [0, 1, 2, 7])
def test_linear_rows_reach_the_obvious_fixed_point(columns):
    for seed in range(40):
        problem = random_model(seed, columns, quadratic=False)
        box = random_box(problem, seed)
        assert described(Propagator(problem).propagate(box)) == described(obvious_propagation(problem, box))


def test_quadratic_rows_lose_no_point():
    for seed in range(100):
        problem = random_model(seed, 6, quadratic=True)
        box = random_box(problem, seed)
        narrowed = Propagator(problem).propagate(box)
        kept = len(feasible_points(problem, narrowed)[0]) if narrowed else 0
        assert kept == len(feasible_points(problem, box)[0])


def test_products_fix_their_factors():
    products = ([0, 1], [0, 1], [1, 2], [1.0, 1.0])
    problem = assemble(np.zeros(3), np.zeros((2, 3)), [1, 0], [1, 0], products=products)
    assert described(Propagator(problem).propagate(problem.box)) == ([1, 1, 0], [1, 1, 0])


def test_a_changed_column_alone_sets_off_a_chain():
    problem = assemble(np.zeros(4), np.eye(3, 4) - np.eye(3, 4, 1), row_upper=0)
    assert Propagator(problem).propagate(problem.box.narrowed(0, 1, 1), 0).lower.tolist() == [1] * 4


def test_unbounded_and_general_integer_columns():
    # 2 k + y <= 7.5 with y >= 0, and z <= k with z free.
    rows, lower = [[2, 1, 0], [-1, 0, 1]], [0, 0, -np.inf]
    problem = assemble(np.zeros(3), rows, row_upper=[7.5, 0], lower=lower, upper=np.inf, integer=[1, 0, 0])
    box = Propagator(problem).propagate(problem.box)
    assert box.upper == pytest.approx([3, 7.5, 3])
    assert box.lower.tolist() == lower


def test_bounds_that_creep_for_ever_end():
    problem = assemble(np.zeros(2), [[1, -1], [-1, 1]], row_upper=-1, upper=np.inf)
    assert Propagator(problem).propagate(problem.box).lower.min() > 0
