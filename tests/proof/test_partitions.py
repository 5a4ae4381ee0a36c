from dataclasses import replace

import numpy as np
import pytest

from bnbsdp import read
from bnbsdp.proof import verify
from bnbsdp.proof.certificate import Grouped
from bnbsdp.proof.checker import check
from bnbsdp.proof.file_format import read_certificate
from bnbsdp.proof.leaves import leaf_bound
from bnbsdp.proof.model import Model, as_decimals
from bnbsdp.proof.program import ExactProgram
from scripts.partition_models import Task, pair_model
from tests.proof.certified import BARE, SAMPLES, solved_and_verified

MODEL, SAMPLE = SAMPLES / "clusters.lp", SAMPLES / "clusters.cert"
OPTIMUM = -35  # by enumeration


@pytest.fixture(scope="module")
def sample():
    header, steps = read_certificate(SAMPLE)
    return Model.of(as_decimals(read(MODEL))), header, list(steps)


def test_the_sample_of_version_2_verifies(sample):
    verdict = verify(MODEL, SAMPLE)
    assert (verdict.valid, verdict.status, verdict.bound) == (True, "optimal", OPTIMUM)
    assert any(isinstance(step, Grouped) and len(step.cuts) for step in sample[2])


@pytest.mark.parametrize("seed", range(6))
def test_searches_of_partitions_verify(seed, tmp_path):
    rng = np.random.default_rng(seed)
    task = Task.random(rng, 6, 6)
    task = replace(task, costs=np.rint(task.costs), loads=[(np.ones(6), 0, 3)][: seed % 2])
    task = replace(task, rows=[(np.rint(row), lower, upper) for row, lower, upper in task.rows])
    result, verdict = solved_and_verified(pair_model(task, rng), tmp_path, **BARE)
    assert verdict.valid, verdict.reason
    assert verdict.bound == result.objective == task.optimum(False)


def test_the_header_must_state_a_true_partition(sample):
    model, header, steps = sample
    first, second, *others = header.pairs
    for change in (
        {"rows": header.rows[:-1]},
        {"pairs": ()},
        {"pairs": (first, first, *others)},
        {"pairs": (second, first, *others)},
        {"pairs": (first._replace(together=1 - first.together), second, *others)},
    ):
        assert not check(model, replace(header, **change), steps).valid


def test_no_multipliers_give_a_bound_above_the_optimum(sample):
    model, header, steps = sample
    program, rng = ExactProgram(model, header), np.random.default_rng(0)
    leaf = next(step for step in steps if isinstance(step, Grouped) and (step.box < 0).all())
    for spread in np.geomspace(1e-6, 3, 20):
        noisy = {
            name: getattr(leaf, name) * rng.lognormal(0, spread, len(getattr(leaf, name)))
            for name in ("cut_multipliers", "diagonal", "pair_multipliers")
        }
        assert leaf_bound(program, program.root, leaf._replace(**noisy)) <= OPTIMUM
    for name in "cut_multipliers", "pair_multipliers":
        negative = leaf._replace(**{name: getattr(leaf, name) - 1})
        assert "negative" in check(model, header, [negative]).reason
