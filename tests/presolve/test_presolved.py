import io

import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.presolve.presolved import Presolved
from tests.linearisations import mixed_optimum, scrambled_linearisation
from tests.presolve.checks import assert_equivalent, presolved


def test_postsolve_survives_a_file_without_pickles():
    for seed in range(8):
        problem = scrambled_linearisation(seed, near_misses=False)
        model, file = presolved(problem, bound="lp")[0], io.BytesIO()
        np.savez(file, **model.to_arrays())
        file.seek(0)
        loaded = Presolved.from_arrays(np.load(file, allow_pickle=False))
        assert loaded.problem.column_names == model.problem.column_names
        assert loaded.recovered_columns == model.recovered_columns
        assert_equivalent(problem, loaded, mixed_optimum(problem))


def test_without_presolve_columns_are_only_fixed_rounded_and_shifted():
    problem = assemble([1, 2, 3], [[1, 1, 1]], 9, 10, lower=[2.5, 4, 0], upper=[4.5, 4, 7], sense="max")
    model, _ = presolved(problem, presolve=False)
    assert (model.problem.lower.tolist(), model.problem.upper.tolist()) == ([0, 0], [1, 7])
    x = model.restore(np.array([1.0, 2.0]))
    assert x.tolist() == [4, 4, 2]
    assert model.problem.objective(np.array([1.0, 2.0])) == -problem.objective(x)
    assert model.reduce(x).tolist() == [1, 2]
    assert model.reduce(np.array([4.0, 4.0, 7.0])) is None


def test_models_without_rows_or_columns():
    assert presolved(assemble([], constant=2.0))[0].problem.constant == 2
    assert presolved(assemble([], np.zeros((1, 0)), 1, 2))[0].infeasible
    assert presolved(assemble([1, -1]))[0].restore(np.zeros(0)).tolist() == [0, 1]
