"""bnbsdp as a solver for PuLP 3 and 4."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pulp

from bnbsdp.explanation.result import Explanation
from bnbsdp.interfaces.pulp_models import PLACEHOLDER, constraint_converter, convert_pulp
from bnbsdp.interfaces.solving import is_unsettled, solve_verbosely
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result, Status
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

_PULP_4 = hasattr(pulp.LpSolver, "buildStats")
# PuLP's names for the keywords of `solve`.
_KEYWORDS = {
    "gapRel": "gap",
    "gapAbs": "abs_gap",
    "threads": "jobs",
    "maxNodes": "node_limit",
    "maxMemory": "memory_limit",
}
# Settings of PuLP's command-line solvers that a changed line may still carry.
_WITHOUT_EFFECT = ("keepFiles", "path", "logPath", "timeMode", "options")
_PULP_4_STATUS = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.GAP_LIMIT: "GapLimit",
    Status.TARGET_REACHED: "Interrupted",
    Status.TIME_LIMIT: "TimeLimit",
    Status.NODE_LIMIT: "NodeLimit",
    Status.MEMORY_LIMIT: "MemoryLimit",
    Status.INTERRUPTED: "Interrupted",
}
# Names of PuLP 3's constants: the status, and the solution's status. Every other stop is "not solved".
_PULP_3_STATUS = {
    Status.OPTIMAL: ("LpStatusOptimal", "LpSolutionOptimal"),
    Status.GAP_LIMIT: ("LpStatusOptimal", "LpSolutionIntegerFeasible"),
    Status.INFEASIBLE: ("LpStatusInfeasible", "LpSolutionInfeasible"),
    Status.UNBOUNDED: ("LpStatusUnbounded", "LpSolutionUnbounded"),
}


class BNBSDP(pulp.LpSolver):
    """The solver for PuLP 3 and 4: `model.solve(bnbsdp.BNBSDP(timeLimit=60))`.

    Once this class has been imported, `pulp.getSolver("BNBSDP")` finds it too. The best solution lands in the
    variables, also at a limit. Without a solution, every `varValue` and `slack` is None. Duals and reduced
    costs are always None. PuLP 4 cannot set a number back to None, so there an earlier solve's numbers become
    NaN.

    | `result.status` | PuLP 3: `status` | PuLP 4: `status` |
    |---|---|---|
    | `optimal` | `Optimal` | `Optimal` |
    | `gap_limit`, within `gapRel` or `gapAbs` | `Optimal` | `GapLimit` |
    | `gap_limit`, because an LP could not settle a node | `Not Solved` | `NumericalError` |
    | `time_limit`, `node_limit`, `memory_limit` | `Not Solved` | `TimeLimit`, `NodeLimit`, `MemoryLimit` |
    | `target_reached`, `interrupted` | `Not Solved` | `Interrupted` |
    | `infeasible`, `unbounded` | `Infeasible`, `Unbounded` | `Infeasible`, `Unbounded` |

    PuLP 3's `sol_status` is `LpSolutionOptimal`, `LpSolutionInfeasible` or `LpSolutionUnbounded` for those
    three statuses. After any other it is `LpSolutionIntegerFeasible` or `LpSolutionNoSolutionFound`.

    Args:
        mip: With False, solve the LP relaxation.
        msg: Show the log on standard error.
        timeLimit: In seconds. By default there is none.
        quadratic: Tuples `(x, y, weight)` over binary variables. Each adds `weight * x * y` to the objective.
            `result.objective` includes these terms, and `pulp.value(model.objective)` does not. `toDict`
            keeps them, and `toJson` refuses them.
        **keywords: The keywords below, and those of `solve`, such as `bound="sdp"`. `keepFiles`, `path`,
            `logPath`, `timeMode` and `options` are ignored, with a warning.

    Keyword Args:
        gapRel (float): Stop at this relative gap. Default: 0.
        gapAbs (float): Stop at this absolute gap. Default: 0.
        maxNodes (int): Stop after this many nodes. Default: no limit.
        maxMemory (float): The `memory_limit` of `solve`. Default: no limit.
        threads (int): The number of processes. Default, or with 0: every core.
        warmStart (bool): Start from the variables' values. Those without a value are completed. Default:
            False.
        lazy (Callable): A function without arguments, for rows on demand as in `solve`. It finds the
            candidate in the variables, and returns PuLP constraints that cut it off, or none to accept it.

    Attributes:
        result (Result | None): The whole result of the last solve, with the bound, the gap and the nodes.

    Raises:
        InputError: From `model.solve`, if `Problem.from_pulp` refuses the model or `solve` a keyword.
    """

    name = "BNBSDP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        quadratic: Iterable[Any] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **keywords)
        self.quadratic = [] if quadratic is None else list(quadratic)
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "BNBSDP":
        twin = copy.copy(self)
        twin.optionsDict, twin.quadratic = dict(self.optionsDict), list(self.quadratic)
        return twin

    def toDict(self) -> dict[str, Any]:
        return dict(super().toDict()) | ({"quadratic": list(self.quadratic)} if self.quadratic else {})

    def toJson(self, filename: str, *args: Any, **kwargs: Any) -> None:
        if self.quadratic:
            raise InputError("a solver with quadratic cannot be saved: its terms are a model's variables")
        super().toJson(filename, *args, **kwargs)

    to_dict, to_json = toDict, toJson

    def actualSolve(self, lp: Any, **keywords: Any) -> Any:
        started = pulp.apis.core.clocks() if _PULP_4 else None
        self.result = None
        problem, variables = convert_pulp(lp, self.quadratic)
        if not self.mip:
            problem = _relaxed(problem)
        settings = self._settings(keywords)
        if settings.pop("warmStart", False):
            settings.setdefault("start", _start(variables))
        if callable(settings.get("lazy")):
            settings["lazy"] = _with_variables(settings["lazy"], problem, variables)
        try:
            self.result = result = solve_verbosely(problem, settings, self.msg)
        except BaseException:
            if "lazy" in settings:  # a candidate must not pass for an answer
                _assign_values(lp, problem, variables, None)
            raise
        _assign_values(lp, problem, variables, None if result.status == Status.UNBOUNDED else result.x)
        unsettled = is_unsettled(result, settings)
        if not _PULP_4:
            return _assign_status(lp, result, unsettled)
        status = pulp.LpSolveStatus["NumericalError" if unsettled else _PULP_4_STATUS[result.status]]
        has_solution = result.x is not None and result.status != Status.UNBOUNDED
        stats = self.buildStats(lp, status, has_solution, start=started, best_bound=result.bound)
        return replace(stats, objective=result.objective) if self.quadratic and has_solution else stats

    def explain(self, model: Any) -> Explanation:
        """Find constraints and bounds of an infeasible model that contradict each other, within `timeLimit`.

        Args:
            model (pulp.LpProblem): The model.

        Returns:
            Their names, as from `bnbsdp.explain`.
        """
        from bnbsdp.explanation.deletion import explain  # it loads HiGHS, which a dense model never needs

        problem = convert_pulp(model)[0]
        return explain(problem if self.mip else _relaxed(problem), time_limit=self.timeLimit)

    def _settings(self, keywords: dict[str, Any]) -> dict[str, Any]:
        given = {"time_limit": self.timeLimit, "options": self.options, **self.optionsDict, **keywords}
        for name in _WITHOUT_EFFECT:
            if given.pop(name, None):
                warnings.warn(f"BNBSDP ignores {name}", stacklevel=4)
        if given.get("threads") == 0:  # "every core" for CBC and HiGHS
            del given["threads"]
        return {_KEYWORDS.get(name, name): value for name, value in given.items()}


def _with_variables(
    function: Callable[[], Any], problem: Problem, variables: list[Any]
) -> Callable[..., Any]:
    """The function for `solve`, from one that reads the variables and returns constraints."""
    convert = constraint_converter(variables, problem.column_names)

    def lazy(solution: dict[str, float]) -> list[Any]:
        for variable, name in zip(variables, problem.column_names, strict=True):
            variable.varValue = solution.get(name, 0.0)
        answer = function()
        # A constraint is iterable too, by its variables.
        if hasattr(answer, "sense"):
            return [convert(answer)]
        if answer is not None and not isinstance(answer, Iterable):
            raise InputError(f"lazy must return a list of PuLP constraints, or None; not {answer!r}")
        return [] if answer is None else [convert(constraint) for constraint in answer]

    return lazy


def _relaxed(problem: Problem) -> Problem:
    if len(problem.pairs):
        raise InputError("mip=False cannot be combined with quadratic, whose factors must be binary")
    return replace(problem, integer=np.zeros_like(problem.integer))


def _start(variables: list[Any]) -> Floats | None:
    """The variables' present values; NaN for one that has none."""
    values = np.array([variable.varValue for variable in variables], dtype=np.float64)
    return None if np.isnan(values).all() else values


def _assign_values(lp: Any, problem: Problem, variables: list[Any], x: Floats | None) -> None:
    """Give each variable its value and each row its slack, or clear what an earlier solve left there."""
    # Under PuLP 3 only the placeholder has no column, and listing the variables would walk every row again.
    for variable in lp.variables() if _PULP_4 else [] if lp.dummyVar is None else [lp.dummyVar]:
        _assign(variable, varValue=0.0 if variable.name == PLACEHOLDER else None, dj=None)
    for variable, value in zip(variables, [None] * len(variables) if x is None else x.tolist(), strict=True):
        _assign(variable, varValue=value, dj=None)
    rows = lp.constraints() if callable(lp.constraints) else lp.constraints.values()
    activities = [None] * problem.n_rows if x is None else problem.activity(x).tolist()
    for row, activity in zip(rows, activities, strict=True):
        _assign(row, slack=None if activity is None else -row.constant - activity, pi=None)


def _assign(owner: Any, **values: float | None) -> None:
    """PuLP 4 cannot set a number back to None, so there an earlier solve's number becomes NaN."""
    for name, value in values.items():
        setattr(owner, name, value)
        if value is None and getattr(owner, name) is not None:
            setattr(owner, name, math.nan)


def _assign_status(lp: Any, result: Result, unsettled: bool) -> int:
    found = "LpSolutionNoSolutionFound" if result.x is None else "LpSolutionIntegerFeasible"
    names = None if unsettled else _PULP_3_STATUS.get(result.status)
    status, solution = (getattr(pulp, name) for name in names or ("LpStatusNotSolved", found))
    lp.assignStatus(status, solution)
    return int(status)


# This lets `pulp.getSolver("BNBSDP")` find it. PuLP 3 has only the private list.
if _PULP_4:
    pulp.apis.addSolver(BNBSDP)
else:
    pulp.apis._all_solvers.append(BNBSDP)
