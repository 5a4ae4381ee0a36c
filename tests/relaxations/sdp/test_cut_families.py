"""A cut family is added from this file alone, in each kind of storage, and works on every engine."""

import pickle
from itertools import combinations

import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.relaxations.sdp.cuts.family import CutFamily
from bnbsdp.relaxations.sdp.cuts.table import FAMILIES
from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator
from bnbsdp.relaxations.sdp.storage.entry_cuts import EntryCuts
from bnbsdp.relaxations.sdp.storage.interface import IndexMap
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.runtime.budget import Budget
from tests.lifted import assert_valid, dense_rows, max_cut, random_gram
from tests.truth import optimum, random_model


def as_squares(vectors, least):
    return SquareCuts.of(vectors, least)


def as_entries(vectors, least):
    k, i, j = np.nonzero(vectors[:, :, None] * vectors[:, None])
    return EntryCuts.of(
        vectors.shape[1], (k, i, j, vectors[k, i] * vectors[k, j]), np.full(len(vectors), least)
    )


class NineSeparator:
    """The sum of nine signs is odd, so its square is at least 1. No built-in family has cuts that large."""

    def __init__(self, order, storage):
        members = np.array(list(combinations(range(order), 9)), int).reshape(-1, 9)
        self._vectors, self._storage = np.eye(order)[members].sum(axis=1), storage
        self._vectors[:, 0] *= -1  # index 0 stands for the side x = 1
        self.empty = storage(self._vectors[:0], 1)

    def separate(self, cuts, Y, variance, budget):
        violation = 1 - np.einsum("ki,ij,kj->k", self._vectors, Y, self._vectors)
        new = self._storage(self._vectors[violation > 1e-2], 1)
        return cuts.saved().extended(new), violation.max(initial=0) if len(new) else 0.0


def nines(storage):
    return CutFamily("nines", lambda node, settings: NineSeparator(node.program.order, storage))


def complete_graph(n, rows=False):
    """Minus the cut of the complete graph on n columns and a vertex at 0. The row keeps the optimum."""
    i, j = np.triu_indices(n, 1)
    row = (np.ones((1, n)), -np.inf, n - 2) if rows else ()
    return assemble(np.full(n, -n), *row, products=(np.full(len(i), -1), i, j, np.full(len(i), 2.0)))


def root_bound(problem, families, cutoff=np.inf, **options):
    return SdpRelaxator(problem, Options(**options), families).bound(
        problem.box, None, cutoff, None, Budget()
    )


@pytest.mark.parametrize("rows", [False, True])
@pytest.mark.parametrize("storage", [as_squares, as_entries])
@pytest.mark.parametrize("engine", ["admm", "ipm", "potential"])
def test_a_new_family_closes_the_gap_that_the_others_leave(engine, storage, rows):
    """Nine vertices have a largest cut of 20, and a semidefinite bound of 81 / 4."""
    problem = complete_graph(8, rows)
    assert root_bound(problem, FAMILIES, engine=engine).value <= -20.25
    assert -20.02 < root_bound(problem, (*FAMILIES, nines(storage)), engine=engine).value <= -20


@pytest.mark.parametrize("storage", [as_squares, as_entries])
@pytest.mark.parametrize("engine", ["admm", "ipm"])
def test_a_new_family_travels_in_warm_starts(engine, storage):
    problem, records = complete_graph(8), []
    warm = pickle.loads(pickle.dumps(root_bound(problem, [nines(storage)], engine=engine).warm))
    box = problem.box.narrowed([2, 5], [0, 1], [0, 1])
    relaxator = SdpRelaxator(problem, Options(engine=engine, audit=records.append), families=())
    assert -20.02 < relaxator.bound(box, warm, np.inf, None, Budget()).value <= -20
    assert records[0].program.cuts["nines"].multipliers.max() > 0
    assert_valid(problem, box, records[0].program)


def test_a_family_that_the_checker_does_not_know_is_off_under_a_certificate():
    assert root_bound(complete_graph(8), (*FAMILIES, nines(as_squares)), provable=True).value <= -20.25


@pytest.mark.parametrize("storage", [as_squares, as_entries])
@pytest.mark.parametrize("seed", range(5))
def test_cuts_keep_their_slack_when_any_indices_merge(seed, storage):
    rng = np.random.default_rng(seed)
    vectors, Y = rng.integers(-2, 3, (40, 9)) * (rng.random((40, 9)) < 0.6), random_gram(7, seed)
    position, sign = rng.permutation(np.r_[:7, rng.integers(0, 7, 2)]), rng.choice([-1.0, 1.0], 9)
    passed = storage(vectors, 3).with_multipliers(np.arange(40.0)).passed_to(None, IndexMap(position, sign))
    kept, rows = vectors[passed.multipliers.astype(int)], passed.entries(7)
    expected = np.einsum("ki,ij,kj->k", kept * sign, Y[np.ix_(position, position)], kept * sign) - 3
    assert len(kept) > 10
    assert np.tensordot(dense_rows(rows, 7), Y) - rows.rhs == pytest.approx(expected)


def test_a_square_cut_must_have_whole_coefficients():
    with pytest.raises(ValueError, match="whole numbers"):
        SquareCuts.of([[0.1, 1, 1]], 1)


@pytest.mark.parametrize("engine", ["admm", "ipm"])
def test_the_audit_sees_only_valid_cuts_down_a_branch(engine):
    records = []
    for seed in range(6):
        problem, warm = random_model(seed, 8).minimising(), None
        relaxator, box = SdpRelaxator(problem, Options(engine=engine, audit=records.append)), problem.box
        for column in range(2):
            warm = relaxator.bound(box, warm, np.inf, None, Budget()).warm
            box = box.narrowed(column, seed % 2, seed % 2)
    assert {name for record in records for name in record.program.held} == {"hypermetric", "rlt"}
    for record in records:
        assert_valid(record.problem, record.box, record.program)


def test_rounding_lowers_the_cutoff_at_which_the_loop_stops():
    problem, points = max_cut(16, 1), []
    cutoff = optimum(problem) - 3

    def on_point(point):
        points.append(point)
        return cutoff

    result = SdpRelaxator(problem, Options()).bound(problem.box, None, np.inf, on_point, Budget())
    assert result.value > cutoff and result.warm is None
    assert points[0].vectors[1:] @ points[0].vectors[0] == pytest.approx(2 * points[0].x - 1, abs=1e-5)


@pytest.mark.parametrize("setting", [{"admm.damping": 0.9}, {"cutting.hypermetric_share": 0.1}])
def test_a_parameter_changes_the_bound_but_not_its_validity(setting):
    problem = max_cut(16, 1)
    changed = root_bound(problem, FAMILIES, parameters=Parameters().changed(setting)).value
    assert root_bound(problem, FAMILIES).value != changed <= optimum(problem)
