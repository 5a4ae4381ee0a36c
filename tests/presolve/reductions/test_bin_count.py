from itertools import product

import numpy as np
import pytest

from bnbsdp.presolve.reductions.bin_count import count_bins
from tests.linearisations import INF, Sketch
from tests.presolve.checks import presolved, reduced_by


def bin_packing(sizes, capacities, most=1):
    """`sizes` has a row for each item and a column for each bin."""
    sketch = Sketch()
    x = [[sketch.column() for _ in capacities] for _ in sizes]
    for item in x:
        sketch.row(dict.fromkeys(item, 1), 1, most)
    for b, capacity in enumerate(capacities):
        load = {item[b]: size[b] for item, size in zip(x, sizes, strict=True)}
        sketch.row(load | {sketch.column(1): -capacity}, upper=0)
    return sketch


def test_no_packing_has_fewer_bins_than_the_row_asks():
    found, bins = 0, np.array(list(product(range(5), repeat=6)))
    for seed in range(60):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(8, 22, (6, 1)) + rng.integers(0, 1 + seed % 2, (6, 5))
        capacities = 30 + rng.integers(0, 1 + seed % 3, 5)
        loads = np.array([(bins == b) @ sizes[:, b] for b in range(5)]).T
        fewest = (loads[(loads <= capacities).all(axis=1)] > 0).sum(axis=1).min(initial=6)
        problem = bin_packing(sizes, capacities, INF if seed % 5 else 1).problem(rng if seed % 4 else None)
        model, has_row = reduced_by(count_bins, problem)
        if has_row:
            found += model.problem.row_lower[-1] == fewest
            assert model.problem.row_lower[-1] <= fewest, seed
            assert (model.problem.matrix[[-1]].toarray()[0] == np.abs(problem.cost)).all()
    assert found >= 10


@pytest.mark.parametrize(("least", "counted"), [(1, True), (0, False)])
def test_only_items_that_must_be_packed_count(least, counted):
    sketch = bin_packing(np.full((5, 4), 4), [10] * 4)
    sketch.rows[0] = (sketch.rows[0][0], least, 1)
    assert reduced_by(count_bins, sketch.problem())[1] == counted


def test_the_row_leaves_the_bins_interchangeable():
    _, notes = presolved(bin_packing(np.tile([[4], [4], [4], [4], [4]], 4), [10] * 4).problem())
    assert "the items need at least 3 bins" in notes
    assert any("4 colours are interchangeable" in note for note in notes)
