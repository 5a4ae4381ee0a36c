import numpy as np
import pytest

import bnbsdp
from bnbsdp import sdp
from tests.sdp.programs import assert_optimal, lyapunov_cascade, mixed_program, odd_cycle


def falls(solution):
    return -np.diff([record.potential for record in solution.history])


@pytest.mark.parametrize("program", [odd_cycle(9)[0], odd_cycle(25)[0], mixed_program(3)])
def test_fixed_steps_lower_the_potential_as_the_theorem_says(program):
    fixed = sdp.solve(program, "potential", tolerance=1e-6, line_search=False)
    searched = sdp.solve(program, "potential", tolerance=1e-6)
    for solution in (fixed, searched):
        assert_optimal(program, solution, 1e-5)
        assert falls(solution).min() >= 0.1
        assert solution.history[-1].gap < 1e-5 * solution.history[0].gap
    assert searched.iterations < fixed.iterations / 2


def test_big_m_grows_until_it_is_large_enough():
    """No change of units brings this solution near the start."""
    program, value = lyapunov_cascade(4, 10)
    solution = sdp.solve(program, "potential")
    assert solution.objective == pytest.approx(value, rel=1e-6)
    assert (falls(solution) < 0).any()


@pytest.mark.parametrize("line_search", [True, False])
@pytest.mark.parametrize(("name", "value"), [("truss1", -8.999996), ("theta1", 23), ("mcp100", 226.1574)])
def test_sdplib_files(public_data, name, value, line_search):
    program = sdp.read_sdpa(public_data / "sdplib" / f"{name}.dat-s")
    solution = sdp.solve(program, "potential", tolerance=1e-6, line_search=line_search)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(value, rel=1e-5)
    assert falls(solution).min() >= 0.1


def test_as_the_engine_of_the_search(public_data):
    problem = bnbsdp.read(public_data / "miplib" / "stein09.mps")
    result = bnbsdp.solve(problem, bound="sdp", engine="potential", enumeration_size=0, jobs=1)
    assert (result.status, result.objective) == ("optimal", 5)
    assert result.relaxations["potential"] > 0
