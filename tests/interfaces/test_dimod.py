import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

from bnbsdp import InputError
from bnbsdp.interfaces.dimod import BNBSDPSampler
from tests.sweeps import seeds


@dimod.testing.load_sampler_bqm_tests(BNBSDPSampler)
class TestDimodsOwn(unittest.TestCase):
    def test_the_interface(self):
        dimod.testing.assert_sampler_api(BNBSDPSampler())


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_the_best_samples_are_those_of_enumeration(vartype):
    bqm = dimod.generators.gnp_random_bqm(list("abcdefghijkl"), 0.6, vartype, random_state=1)
    energies = np.sort(dimod.ExactSolver().sample(bqm).record.energy)
    samples = BNBSDPSampler().sample(bqm, solutions=5)
    assert samples.record.energy == pytest.approx(energies[:5])
    assert samples.info["status"] == "optimal"


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_polynomial(vartype):
    polynomial = dimod.BinaryPolynomial({"abc": -3, "bcd": 2, "ad": 1.5, "c": 1, "abcd": 1, (): 4}, vartype)
    best = dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    assert BNBSDPSampler().sample_poly(polynomial).first.energy == best


def random_cqm(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    bits = [dimod.Binary("a"), dimod.Binary(("b", 1)), dimod.Spin("s"), dimod.Spin(7)]
    everything = [*bits, dimod.Integer("i", lower_bound=-2, upper_bound=3)]

    def form(variables):
        return dimod.quicksum(int(rng.integers(-6, 7)) / 2 * v for v in variables) + int(rng.integers(-2, 3))

    cqm.set_objective(form(everything) * form(everything[2:]) + form(everything))
    cqm.add_constraint(form(everything) + bits[0] * bits[2] <= 2, label="hard")
    for penalty, variables in (("linear", everything), ("quadratic", bits)):
        left, relation = form(variables), rng.choice(["<=", ">=", "=="])
        cqm.add_constraint_from_model(left, relation, 1, weight=int(rng.integers(1, 4)), penalty=penalty)
    return cqm


@pytest.mark.parametrize("seed", seeds(5, 12))
def test_spins_integers_and_soft_constraints_against_enumeration(seed):
    cqm = random_cqm(seed)
    everything, samples = dimod.ExactCQMSolver().sample_cqm(cqm).record, BNBSDPSampler().sample_cqm(cqm)
    best = everything.energy[everything.is_feasible].min()
    assert samples.first.is_feasible
    assert samples.first.energy == pytest.approx(best)
    assert samples.info["bound"] == pytest.approx(best, abs=1e-4)


def test_an_infeasible_model_has_no_sample():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(2 * dimod.Integer("i") == 3)
    samples = BNBSDPSampler().sample_cqm(cqm)
    assert (len(samples), samples.info["status"]) == (0, "infeasible")


def test_reals_and_a_start_in_spins():
    cqm, spin, real = dimod.ConstrainedQuadraticModel(), dimod.Spin("s"), dimod.Real("r")
    cqm.set_objective(real - 2 * spin)
    cqm.add_constraint(real - spin >= 1.5)
    assert BNBSDPSampler().sample_cqm(cqm).first.sample == {"s": 1, "r": 2.5}
    stopped = BNBSDPSampler().sample_cqm(cqm, start={"s": -1, "r": 4}, time_limit=0)
    assert stopped.first.sample == {"s": -1, "r": 4}


def test_a_product_of_unbounded_integers_is_refused_by_name():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.Integer("crates") * dimod.Integer("vans"))
    with pytest.raises(InputError, match=r"crates|vans"):
        BNBSDPSampler().sample_cqm(cqm)


def test_another_samplers_keywords_get_dimods_warning():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        assert BNBSDPSampler().sample_ising({"a": 1}, {}, num_reads=100).first.energy == -1


def test_lazy_rows_are_refused_and_not_ignored():
    with pytest.raises(InputError, match="no lazy rows"):
        BNBSDPSampler().sample_ising({"a": 1}, {}, lazy=lambda candidate: None)
