"""Checking a certificate against a model, from the first line to the verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from bnbsdp.formats.exact import read_exact
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Status
from bnbsdp.proof.certificate import Header, Step
from bnbsdp.proof.file_format import read_certificate
from bnbsdp.proof.model import Model, as_decimals, check_solution
from bnbsdp.proof.polynomials import CONSTANT, Exact, Extended, Rejected
from bnbsdp.proof.program import ExactProgram
from bnbsdp.proof.tree import check_tree
from bnbsdp.util.files import PathLike

# "Optimal" means that no better step remains, if the sizes of the costs add up to under MOST_STEPS steps.
# Otherwise it means a gap of at most OPTIMALITY_GAP * max(|objective - constant|, min(1, largest cost)).
OPTIMALITY_GAP, MOST_STEPS = Fraction(1, 10**6), 2**53
# The objective that a certificate states was computed in floating point; the verdict gives the exact one.
STATED_PRECISION = Fraction(1, 10**9)


@dataclass(frozen=True, slots=True)
class Verdict:
    """What a certificate proves, in exact fractions and the model's own sense, or why it proves nothing.

    Attributes:
        valid: Whether the claim was proved.
        reason: What was proved, or where the proof fails.
        status: The status of the run that wrote it. None after a rejection.
        objective: The value of its solution. None if it holds none, or after a rejection.
        bound: No feasible point is better than this. None if the model is infeasible, or after a rejection.
        violation: The most by which the solution misses a row, within the solver's tolerance. At 0 it is
            exactly feasible.
        leaves: The number of leaves of the search tree, each of which was checked.
    """

    valid: bool
    reason: str
    status: Status | None = None
    objective: Fraction | None = None
    bound: Fraction | None = None
    violation: Fraction = Fraction(0)
    leaves: int = 0


def verify(
    model: PathLike | Problem,
    certificate: PathLike,
    *,
    format: str | None = None,
    sense: str | None = None,
    vartype: str | None = None,
) -> Verdict:
    """Check a certificate in exact arithmetic, without trusting the solver that wrote it.

    Args:
        model: The model's file, whose numbers are read as exact fractions; or a `Problem`, in which each
            float stands for the shortest decimal that prints as it.
        certificate: The file that `solve(..., certificate=...)` wrote.
        format: As for `read`, if `model` is a file.
        sense: Likewise. Give what was given when the model was read for the search.
        vartype: Likewise.

    Returns:
        The verdict. A wrong proof raises nothing, so look at `valid`.

    Raises:
        InputError: A file is missing, damaged, truncated or too large.
    """
    header, steps = read_certificate(certificate)
    exact = as_decimals(model) if isinstance(model, Problem) else read_exact(model, format, sense, vartype)
    return check(Model.of(exact), header, steps)


def check(model: Model, header: Header, steps: Iterable[Step]) -> Verdict:
    try:
        _check_fit(model, header)
        value, violation = _check_objective(model, header)
        program = ExactProgram(model, header)
        least, leaves = check_tree(program, steps, header.threshold)
        bound = min(value, least if isinstance(least, float) else program.rounded_up(least))
        _check_status(header.status, value, bound, model, program)
    except Rejected as rejection:
        return Verdict(False, str(rejection))
    objective, limit = (None if isinstance(v, float) else Fraction(model.sign * v) for v in (value, bound))
    reason = _summary(value, bound, violation)
    return Verdict(True, reason, header.status, objective, limit, Fraction(violation), leaves)


def _check_fit(model: Model, header: Header) -> None:
    if header.shape != (len(model.rows), len(model.integer)):
        raise Rejected("the certificate is for a model of {} rows and {} columns".format(*header.shape))
    numbered = [row for row in header.rows if isinstance(row, int)]
    if len(set(numbered)) < len(numbered):
        raise Rejected("the certificate lists a row of the model twice")
    if header.sense != ("min" if model.sign > 0 else "max"):
        raise Rejected("the certificate is for the opposite sense of the objective")


def _check_objective(model: Model, header: Header) -> tuple[Extended, Exact]:
    if header.solution is None or header.objective is None:
        if header.solution is not None or header.objective is not None:
            raise Rejected("the certificate has only one of a solution and its objective")
        return math.inf, 0
    value, violation = check_solution(model, header.solution, header.tolerances)
    error = model.sign * value - header.objective
    if max(error, -error) > STATED_PRECISION * _size(value):
        raise Rejected("the solution does not have the objective value that is claimed")
    return value, violation


def _check_status(
    status: Status, value: Extended, bound: Extended, model: Model, program: ExactProgram
) -> None:
    if status == Status.UNBOUNDED:
        raise Rejected("a 0-1 model cannot be unbounded")
    if status == Status.INFEASIBLE and bound != math.inf:
        raise Rejected("the model is not shown to be infeasible")
    if status == Status.OPTIMAL:
        if value == math.inf:
            raise Rejected("the certificate claims an optimum, but holds no solution")
        if not _is_closed(value, bound, model, program):
            raise Rejected("the bound leaves room for a better solution")


def _is_closed(value: Extended, bound: Extended, model: Model, program: ExactProgram) -> bool:
    if program.total_cost < MOST_STEPS * program.true_step:
        return value - bound < program.true_step
    largest = max((abs(cost) for key, cost in model.objective.items() if key != CONSTANT), default=0)
    varying = value - model.objective[CONSTANT]
    return value - bound <= OPTIMALITY_GAP * max(varying, -varying, min(1, largest))


def _size(value: Extended) -> Extended:
    return max(1, value, -value)


def _summary(value: Extended, bound: Extended, violation: Exact) -> str:
    if bound == math.inf:
        return "no point is feasible"
    beyond = "better" if bound == value else "beyond the bound"
    if value == math.inf:
        return f"no feasible point is {beyond}"
    holds = f"holds to {float(violation):.1e}" if violation else "is feasible"
    return f"the solution {holds}, and no feasible point is {beyond}"
