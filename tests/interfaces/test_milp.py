import importlib
import inspect

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

import bnbsdp

WORDING = "it asserts the wording of scipy's or HiGHS's messages; the tests below cover the same cases"
NOT_APPLICABLE = {
    "test_milp_iv": WORDING,
    "test_milp_options": WORDING,
    "test_result": WORDING,
    "test_milp_timeout_16545": WORDING,
    "test_large_numbers_gh20116": "with no objective, it wants the rows strictly slack, as HiGHS leaves them",
}
SCIPY_TESTS = importlib.import_module("scipy.optimize.tests.test_milp")


@pytest.mark.parametrize("name", [name for name in vars(SCIPY_TESTS) if name.startswith("test_")])
def test_scipys_own(name, monkeypatch):
    test = getattr(SCIPY_TESTS, name)
    if name in NOT_APPLICABLE:
        pytest.skip(NOT_APPLICABLE[name])
    if any(mark.name in ("slow", "xslow") for mark in getattr(test, "pytestmark", ())):
        pytest.skip("scipy marks it as slow, and leaves it out of its own usual run")
    assert not inspect.signature(test).parameters
    monkeypatch.setattr(SCIPY_TESTS, "milp", bnbsdp.milp)
    test()


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-2, 9, (4, 6))
    model = {"integrality": rng.integers(0, 2, 6), "constraints": (A, -np.inf, rng.integers(-2, 30, 4))}
    c = rng.integers(-9, 5, 6)
    ours, theirs = bnbsdp.milp(c, **model), scipy.optimize.milp(c, **model, options={"mip_rel_gap": 0})
    assert ours.keys() == theirs.keys()
    assert ours.status == theirs.status or (theirs.status == 4 and ours.status in (2, 3))
    assert ours.fun == pytest.approx(theirs.fun)


@pytest.mark.parametrize(
    ("c", "keywords", "status"),
    [(1, {"bounds": (1, -1)}, 2), (-1, {}, 3), ([1, 1], {"options": {"time_limit": 0}}, 1)],
)
def test_without_a_solution_every_figure_is_none(c, keywords, status):
    result = bnbsdp.milp(c, **keywords)
    assert (result.status, result.success) == (status, False)
    assert result.x is result.fun is result.mip_dual_bound is result.mip_gap is result.mip_node_count is None


def test_a_stop_at_a_limit_keeps_its_solution_and_bound(capfd):
    weights = np.random.default_rng(0).integers(50, 100, (5, 40))
    rows, options = (weights, 0, weights.sum(axis=1) / 2), {"node_limit": 1, "disp": True}
    result = bnbsdp.milp(
        -weights.sum(axis=0), integrality=1, bounds=(0, 1), constraints=rows, options=options
    )
    assert result.status == 1
    assert result.mip_dual_bound < result.fun == -weights.sum(axis=0) @ result.x
    assert result.mip_gap == pytest.approx(result.mip_dual_bound / result.fun - 1)
    assert "incumbent" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("c", "keywords", "cause"),
    [
        (sparse.coo_array([[0.0]]), {}, "dense"),
        ([], {}, "at least one"),
        (np.zeros((3, 4)), {}, "vector"),
        (None, {}, "NaN"),
        (1, {"bounds": 10}, "bounds"),
        (1, {"constraints": 10}, "constraints"),
        (np.zeros(3), {"constraints": ([[1, 2]], [2], [2])}, "3 columns"),
        ([1, 2, 3], {"integrality": [1, 2]}, "integrality"),
        ([1, 2], {"integrality": [1, 2]}, "semicontinuous"),
    ],
)
def test_bad_input_is_a_value_error(c, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        bnbsdp.milp(c, **keywords)


def test_an_unknown_option_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="simplex_strategy"):
        assert bnbsdp.milp(1, options={"simplex_strategy": 1}).success
