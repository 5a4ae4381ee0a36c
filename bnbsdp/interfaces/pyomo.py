"""bnbsdp as a solver for Pyomo. Importing this module registers "bnbsdp" with both solver factories."""

import datetime
import io
import logging
import math
import time
from collections.abc import Sequence
from typing import Any

from bnbsdp import __version__
from bnbsdp.interfaces.extras import needing
from bnbsdp.interfaces.pyomo_models import convert_pyomo
from bnbsdp.interfaces.solving import is_unsettled, solve_aloud
from bnbsdp.model.events import Event, Note
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result, Status
from bnbsdp.report.progress import Log

with needing("pyomo"):
    from pyomo.common.collections import ComponentMap
    from pyomo.common.config import Bool, ConfigValue
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import base, config, factory, results, solution_loader, util
    from pyomo.core.staleflag import StaleFlagManager

_Condition = results.TerminationCondition
# Pyomo has no condition for a limit on nodes or on memory. Its own interfaces report these for them.
_CONDITIONS = {
    Status.OPTIMAL: _Condition.convergenceCriteriaSatisfied,
    Status.GAP_LIMIT: _Condition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: _Condition.provenInfeasible,
    Status.UNBOUNDED: _Condition.unbounded,
    Status.TIME_LIMIT: _Condition.maxTimeLimit,
    Status.NODE_LIMIT: _Condition.iterationLimit,
    Status.MEMORY_LIMIT: _Condition.error,
    Status.TARGET_REACHED: _Condition.objectiveLimit,
    Status.INTERRUPTED: _Condition.interrupted,
}
_KEYWORDS = {"time_limit": "time_limit", "threads": "jobs", "rel_gap": "gap", "abs_gap": "abs_gap"}
_LOGGER = logging.getLogger("pyomo.solvers")


def to_problem(model: Any) -> Problem:
    """Convert a Pyomo model, for `compare_bounds` and the like.

    Args:
        model (ConcreteModel): A model with at most one active objective.

    Returns:
        The model as bnbsdp solves it. Fixed variables and parameters have become numbers.

    Raises:
        InputError: The model has SOS sets, disjunctions or logical constraints that no transformation has
            made linear, or an expression that bnbsdp does not solve.
    """
    return convert_pyomo(model)[0]


class BNBSDP(base.SolverBase):
    """The solver for Pyomo, which needs the extra `bnbsdp[pyomo]`.

    Importing this module registers it as `"bnbsdp"` with both of Pyomo's solver factories:

    ```python
    import bnbsdp.interfaces.pyomo

    pyo.SolverFactory("bnbsdp").solve(model, timelimit=60)
    ```

    | Keywords of its `solve` | Classic interface | `pyomo.contrib.solver` |
    |---|---|---|
    | Limits | `timelimit` | `time_limit`, `rel_gap`, `abs_gap`, `threads` |
    | Start from the integer variables' values | `warmstart=True` | `warmstart_discrete_vars=True` |
    | Show the log | `tee=True` | `tee`; it is also in `results.solver_log` |
    | Keywords of `bnbsdp.solve` | `options={...}` | `solver_options={...}` |

    The values land in the model's variables. There are no duals or reduced costs. Under
    `pyomo.contrib.solver`, `results.extra_info.result` is the whole `Result`.

    A stop within the gap that you asked for counts as optimal, and a node limit ends as `iterationLimit`.
    Where there is no solution, Pyomo's default `load_solutions=True` raises an error; pass False to read the
    status instead. A model that `to_problem` refuses raises `InputError`.
    """

    CONFIG = config.BranchAndBoundConfig()
    CONFIG.declare(
        "warmstart_discrete_vars",
        ConfigValue(False, Bool, "Start from the values that the integer variables hold."),
    )

    def available(self) -> Any:
        return base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Any:
        started_at, started = datetime.datetime.now(datetime.UTC), time.monotonic()
        chosen = self.config(value=keywords, preserve_implicit=True)
        StaleFlagManager.mark_all_as_stale()
        problem, variables, has_objective = convert_pyomo(model)
        settings = {
            ours: chosen[theirs] for theirs, ours in _KEYWORDS.items()
        } | chosen.solver_options.value()
        if chosen.warmstart_discrete_vars and (start := _start(problem, variables)):
            settings.setdefault("start", start)
        result, log = _solve_with_log(problem, settings, chosen.tee)

        outcome = _results(result, is_unsettled(result, settings), problem.sign, has_objective)
        outcome.solver_name, outcome.solver_version = self.name, self.version()
        outcome.solver_config, outcome.solver_log = chosen, log
        outcome.timing_info.start_timestamp = started_at
        outcome.timing_info.wall_time = time.monotonic() - started
        outcome.timing_info.timer = chosen.timer or HierarchicalTimer()
        outcome.solution_loader = (
            solution_loader.NoSolutionSolutionLoader(model, util.NoSolutionError.default_message)
            if result.x is None
            else _Loader(model, ComponentMap(zip(variables, result.x.tolist(), strict=True)))
        )
        if chosen.raise_exception_on_nonoptimal_result and outcome.solution_status.name != "optimal":
            raise util.NoOptimalSolutionError
        if chosen.load_solutions:
            if result.x is None:
                raise util.NoFeasibleSolutionError
            outcome.solution_loader.load_solution()
        return outcome


class _ClassicBNBSDP(base.LegacySolverWrapper, BNBSDP):
    """Pyomo's wrapper for the classic interface, with the `warmstart` that its other solvers take."""

    def warm_start_capable(self) -> bool:
        return True

    def solve(self, model: Any, *arguments: Any, warmstart: bool = False, **keywords: Any) -> Any:
        self.config.warmstart_discrete_vars = warmstart
        return super().solve(model, *arguments, **keywords)


class _Loader(solution_loader.SolutionLoader):
    def __init__(self, model: Any, values: Any) -> None:
        self._pyomo_model, self._values = model, values

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        wanted = self._values if vars_to_load is None else vars_to_load
        return ComponentMap(
            (variable, self._values[variable]) for variable in wanted if variable in self._values
        )

    def load_import_suffixes(self) -> None:
        """There are no duals or reduced costs, so an earlier solver's are cleared."""
        self._collect_and_clear_import_suffixes()


def _start(problem: Problem, variables: list[Any]) -> dict[str, float]:
    named = zip(problem.column_names, variables, strict=False)
    return {name: x.value for name, x in named if x.is_integer() and x.value is not None}


def _solve_with_log(problem: Problem, settings: dict[str, Any], tee: list[Any]) -> tuple[Result, str]:
    text = io.StringIO()
    logs = [Log(stream) for stream in (text, *tee)]

    def listener(event: Event) -> None:
        for log in logs:
            log(event)
        if not tee and isinstance(event, Note) and event.warning:
            _LOGGER.warning(event.text)

    return solve_aloud(problem, settings, listener), text.getvalue()


def _results(result: Result, unsettled: bool, sign: float, has_objective: bool) -> Any:
    outcome = results.Results()
    outcome.termination_condition = _Condition.error if unsettled else _CONDITIONS[result.status]
    proved = outcome.termination_condition is _Condition.convergenceCriteriaSatisfied
    if result.x is not None:
        outcome.solution_status = results.SolutionStatus["optimal" if proved else "feasible"]
    if has_objective:
        no_bound = sign * (math.inf if result.status == Status.INFEASIBLE else -math.inf)
        outcome.incumbent_objective = result.objective
        outcome.objective_bound = no_bound if result.bound is None else result.bound
    outcome.extra_info.result = result
    return outcome


factory.SolverFactory.register("bnbsdp", doc="Exact 0-1 programming with SDP bounds")(BNBSDP, _ClassicBNBSDP)
