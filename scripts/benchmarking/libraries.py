"""One solve by each solver that has a Python interface. These run in a child process."""

import math
import os
import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from scripts.benchmarking.records import GAP, Outcome

INSTANCES = Path(__file__).resolve().parents[2] / "instances"
_NO_LIMIT = 1e19


def run_bnbsdp(path, format, time_limit, options):
    """An option whose name has a dot, as `admm.damping` has, is a tuning parameter."""
    from bnbsdp import read
    from bnbsdp.api import solve_under
    from bnbsdp.model.options import checked_options
    from bnbsdp.model.parameters import Parameters
    from bnbsdp.runtime.supervisor import Supervisor

    settings = {name: value for name, value in options.items() if "." in name}
    keywords = {name: value for name, value in options.items() if name not in settings}
    checked = replace(
        checked_options(time_limit=time_limit, **keywords), parameters=Parameters().changed(settings)
    )
    found, started = [], time.perf_counter()

    def listen(event):
        if getattr(event, "improved", False):
            found.append((time.perf_counter() - started, event.objective))

    problem = read(path, format)
    with Supervisor(time_limit, listen) as supervisor:
        result = solve_under(supervisor, problem, checked)
    figures = (result.objective, result.bound, result.nodes)
    return Outcome(
        str(result.status), *figures, nominal_seconds=supervisor.budget.work, solutions=tuple(found)
    )


def load_bnbsdp(options):
    """Small solves that between them load every kernel, and a reader."""
    from bnbsdp.cli.rehearsal import rehearse

    rehearse()
    run_bnbsdp(INSTANCES / "maxcut.mps", None, None, {**options, "jobs": 1, "node_limit": 3})


def run_bnbsdp_sdp(path, format, time_limit, options):
    from bnbsdp import sdp

    solution = sdp.solve(sdp.read_sdpa(path), time_limit=time_limit, **options)
    status = "infeasible" if "infeasible" in solution.status else str(solution.status)
    return Outcome(status, solution.objective if solution.solved else None, nodes=solution.iterations)


def load_bnbsdp_sdp(options):
    from scripts.benchmarking.suites import data_folder

    for name in ("truss1", "control1", "theta1", "mcp100", "arch0", "gpp100"):
        run_bnbsdp_sdp(
            data_folder() / "sdplib" / f"{name}.dat-s", None, None, {**options, "iteration_limit": 3}
        )


def run_highs(path, format, time_limit, options):
    import highspy

    highs = highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": GAP, "time_limit": float(time_limit)}
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    found, started = [], time.perf_counter()
    highs.cbMipImprovingSolution.subscribe(
        lambda event: found.append((time.perf_counter() - started, event.data_out.objective_function_value))
    )
    highs.readModel(str(path))
    highs.run()
    names = {"Time limit reached": "time_limit"}
    status, info = highs.modelStatusToString(highs.getModelStatus()), highs.getInfo()
    objective = info.objective_function_value if info.primal_solution_status == 2 else None
    figures = (objective, _finite(info.mip_dual_bound), info.mip_node_count)
    return Outcome(names.get(status, status.lower()), *figures, solutions=tuple(found))


def run_scip(path, format, time_limit, options):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/time": time_limit, "limits/gap": GAP, "lp/threads": 1})
    scip.optimize()
    status = {"gaplimit": "optimal", "timelimit": "time_limit"}.get(scip.getStatus(), scip.getStatus())
    objective = scip.getObjVal() if scip.getNSols() else None
    found = tuple((scip.getSolTime(solution), scip.getSolObjVal(solution)) for solution in scip.getSols())
    return Outcome(status, objective, _finite(scip.getDualbound()), scip.getNTotalNodes(), solutions=found)


def run_cp_sat(path, format, time_limit, options):
    """CP-SAT holds continuous columns to a grid, so on a mixed model its optimum may not be the model's."""
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    solver.enable_output(True)
    model.import_from_mps_file(str(path))
    solver.set_time_limit_in_seconds(time_limit)
    solver.set_solver_specific_parameters(f"num_workers:1 relative_gap_limit:{GAP}")
    # Only its log tells when the solutions were found. This process has no other use for its output.
    with tempfile.TemporaryFile("w+") as log:
        os.dup2(log.fileno(), 1)
        status = solver.solve(model).name.lower()
        log.seek(0)
        lines = re.findall(r"(?m)^#\d+ +(\S+)s best:(\S+)", log.read())
    found = [(float(seconds), float(value)) for seconds, value in lines]
    if status not in ("optimal", "feasible"):
        return Outcome("time_limit" if status in ("not_solved", "unknown_status") else status)
    status = "optimal" if status == "optimal" else "time_limit"
    return Outcome(
        status, solver.objective_value, _finite(solver.best_objective_bound), solutions=tuple(found)
    )


def load_cp_sat(options):
    run_cp_sat(INSTANCES / "knapsack.mps", None, 1, options)


def load_highs(options):
    run_highs(INSTANCES / "knapsack.mps", None, 1, options)


def load_scip(options):
    run_scip(INSTANCES / "knapsack.mps", None, 1, options)


def _finite(value):
    return value if math.isfinite(value) and abs(value) < _NO_LIMIT else None
