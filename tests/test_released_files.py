"""Checkpoints and certificates that the first release wrote for public instances."""

import shutil

import pytest

import bnbsdp
from bnbsdp.proof import verify

# The instance and its published optimum.
MODELS = {
    "cut": ("maxcut/g05_80.3", 923),
    "lseu": ("miplib/lseu.mps", 1120),
    "stein": ("miplib/stein27.mps", 18),
    "knapsack": ("quadratic/jeu_100_25_1.lp", 18558),
}


@pytest.fixture(params=MODELS)
def released(request, public_data):
    """The model, its optimum, and the stored files' path without a suffix."""
    file, optimum = MODELS[request.param]
    stored = public_data / "released" / "4c40e67" / request.param
    if not stored.parent.is_dir():
        pytest.skip("the public data holds no files of the first release")
    return public_data / file, optimum, stored


def test_a_released_checkpoint_resumes_to_the_optimum(released, tmp_path):
    model, optimum, stored = released
    checkpoint = shutil.copyfile(stored.with_suffix(".checkpoint"), tmp_path / "run.checkpoint")
    result = bnbsdp.solve(bnbsdp.read(model), checkpoint=checkpoint, jobs=1)
    assert any("resuming" in note for note in result.notes)
    assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)


def test_a_released_certificate_verifies(released):
    model, optimum, stored = released
    verdict = verify(model, stored.with_suffix(".cert"))
    assert (verdict.valid, verdict.status, verdict.objective) == (True, "optimal", optimum)
