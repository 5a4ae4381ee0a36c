from itertools import product

import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.bits import Bits
from bnbsdp.presolve.edits import shift
from bnbsdp.presolve.expansion import expand_into_bits
from bnbsdp.presolve.presolved import Presolved


@pytest.mark.parametrize("span", [0, 1, 2, 3, 4, 7, 8, 21])
def test_the_bits_reach_exactly_the_values_of_their_column(span):
    bits = Bits.of(np.array([0]), np.array([float(span)]))
    sums = {bits.weights @ values for values in product([0, 1], repeat=len(bits))}
    assert sums == set(range(span + 1))
    assert all(bits.weights @ bits.encoded(np.array([value])) == value for value in sums)


def test_every_point_goes_to_its_bits_and_back():
    problem = assemble([1, -2, 3], [[1, 2, -1]], row_upper=9, lower=[0, 2, -3], upper=[1, 7, 1])
    model = expand_into_bits(shift(Presolved.unchanged(problem), np.array([1])), np.array([1, 2]))
    model = Presolved.from_arrays(model.to_arrays())
    assert model.problem.binary.all()
    for x in map(np.array, product([0.0, 1.0], range(2, 8), range(-3, 2))):
        point = model.reduce(x)
        assert (point is not None) == problem.is_feasible(x)
        if point is not None:
            assert model.restore(point).tolist() == x.tolist()
            assert model.problem.objective(point) == problem.objective(x)
