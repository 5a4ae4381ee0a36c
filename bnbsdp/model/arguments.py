"""Checks of the arguments that several public functions take."""

from bnbsdp.model.problem import Problem
from bnbsdp.util.errors import InputError


def check_problem(caller: str, problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{caller} needs a Problem, from read or Problem.from_*, not a {type(problem).__name__}"
        )


def check_functions(**functions: object) -> None:
    """Each may be None."""
    for name, function in functions.items():
        if function is not None and not callable(function):
            raise InputError(f"{name} must be a function, not {function!r}")
