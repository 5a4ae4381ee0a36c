import numpy as np
import pytest
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.lp import LpCutParameters
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.cutting_loop import LpCuttingLoop
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.separators.table import Family
from bnbsdp.runtime.budget import Budget

# The stable sets of a 5-cycle: the LP gives 2.5, and the optimum is 2.
CYCLE = assemble(-np.ones(5), np.eye(5) + np.roll(np.eye(5), 1, axis=1), row_upper=1)


class OddCycle:
    def __init__(self, lp, box, parameters):
        self.length = lp.problem.n_columns

    def separate(self, x, budget):
        return [LinearCuts(sparse.csr_array(np.ones((1, self.length))), np.array([self.length // 2], float))]


def strengthened(rounding, **keywords):
    lp = LpRelaxator(CYCLE)
    first = lp.solve(CYCLE.box, None, np.inf, Budget())
    return LpCuttingLoop(lp, CYCLE.box, rounding, **keywords).run(first, Budget())


@pytest.mark.parametrize(
    ("combinatorial", "rounding", "bound"), [(True, False, -2), (False, True, -2), (False, False, -2.5)]
)
def test_a_new_family_needs_only_a_line_in_the_table(combinatorial, rounding, bound):
    last = strengthened(rounding, families=[Family(OddCycle, combinatorial)])
    assert last.solution.value == pytest.approx(bound)
    assert last.combinatorial.tolist() == [combinatorial] * (bound == -2)


def test_the_parameters_limit_the_rounds():
    assert strengthened(True).solution.value == pytest.approx(-2)
    assert strengthened(True, parameters=LpCutParameters(most_rounds=0)).solution.value == pytest.approx(-2.5)
