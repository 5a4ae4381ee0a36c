"""Time bnbsdp beside its rivals on named suites, and check every answer.

    BNBSDP_DATA=path/to/data python scripts/benchmark.py peers linear --out results
    python scripts/benchmark.py maxcut150 --files 'pw09*' --options jobs=1 --options jobs=2
    python scripts/benchmark.py peers --set admm.damping=0.5 --set admm.damping=0.6 --nominal
    python scripts/benchmark.py peers --rival biqbin='/opt/biqbin/biqbin {} /opt/biqbin/params'

Solves run one at a time in child processes, on one thread, with kernels loaded before the clock starts and
reading on it. For each suite the folder gets a CSV file, written row by row, a Markdown table and a
performance profile. The exit status is 1 if bnbsdp gave a wrong answer or crashed.
"""

import argparse
import ast
import importlib.util
import itertools
import os
import shlex
import shutil
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from scripts.benchmarking import records

# The other parts are imported late: the child processes import this file too, and a rival's memory should
# not include our solver.

_RIVAL_MODULES = {"highs": "highspy", "scip": "pyscipopt", "cp-sat": "ortools"}


def main():
    from scripts.benchmarking.suites import SUITES

    arguments = parse_arguments(SUITES)
    level_the_field()
    arguments.out.mkdir(parents=True, exist_ok=True)
    rows = [row for name in arguments.suites for row in benchmark(name, SUITES[name], arguments)]
    faults = [row for row in rows if row.check == "WRONG" or row.status in ("crashed", "killed")]
    return int(any(row.solver.startswith("bnbsdp") for row in faults))


def benchmark(name, suite, arguments):
    from scripts.benchmarking import summary

    table, remarks = arguments.out / f"{name}.csv", arguments.out / f"{name}.txt"
    if arguments.set and (suite.command or suite.kind != "search"):
        sys.exit(f"--set does not apply to {name}: it reaches only searches that are called from Python")
    if not arguments.summary_only:
        listed = suite.entries(arguments.seeds) if suite.seeded else suite.entries()
        entries = [entry for entry in listed if any(fnmatch(entry.name, f) for f in arguments.files)]
        if not entries:
            print(f"No file of {name} matches {' '.join(arguments.files)}.", file=sys.stderr)
            return []
        recorded = suite.recorded() if suite.recorded and "madam" not in dict(arguments.rival) else None
        remarks.write_text(recorded.remark if recorded else "")
        table.unlink(missing_ok=True)
        for row in run_suite(name, suite, entries, recorded, arguments):
            records.append_row(table, row)
            figures = f"{row.status} {row.objective} in {row.seconds:.2f} s, {row.nodes} nodes: {row.check}"
            if arguments.nominal and row.nominal_seconds is not None:
                figures += f"; nominal {row.nominal_seconds:.2f} s"
            print(f"{name} {row.file} {row.solver}: {figures}", file=sys.stderr, flush=True)
    rows, title = records.read_rows(table), f"{name}: {suite.about}"
    text = summary.markdown(title, rows, suite.ratio_floor, remarks.read_text().splitlines())
    (arguments.out / f"{name}.md").write_text(text, encoding="utf-8")
    summary.plot_profile(title, rows, arguments.out / f"{name}.png")
    print(text)
    return rows


def run_suite(name, suite, entries, recorded, arguments):
    limit = arguments.time_limit or suite.time_limit
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        solvers = [stack.enter_context(closing(solver)) for solver in contenders(suite, arguments)]
        for entry in entries:
            case = entry.make(scratch)
            answer = case.answer
            labels = {"suite": name, "file": case.name, "time_limit": limit, "sense": case.sense}
            for solver in solvers:
                outcome = solver.solve(case, limit, scratch)
                verdict = records.check(outcome, answer, case.sense)
                answer = answer or records.implied_answer(outcome)
                yield records.Row(**asdict(outcome), **labels, solver=solver.name, check=verdict)
            if recorded:
                seconds, nodes = recorded.results[case.name]
                yield records.Row(
                    "optimal",
                    nodes=nodes,
                    seconds=seconds,
                    **labels,
                    solver=recorded.solver,
                    check="recorded",
                )


def contenders(suite, arguments):
    from scripts.benchmarking import solvers
    from scripts.benchmarking.suites import RIVALS_BY_KIND

    for options, settings in itertools.product(arguments.options or [{}], arguments.set or [{}]):
        yield solvers.ours(suite, options | settings)
    wanted = suite.rivals if arguments.beside is None else arguments.beside
    for name in (name for name in RIVALS_BY_KIND[suite.kind] if name in wanted):
        if importlib.util.find_spec(_RIVAL_MODULES[name]) if name in _RIVAL_MODULES else shutil.which(name):
            yield solvers.known_rival(name)
        else:
            print(f"{name} is not installed, and is left out.", file=sys.stderr)
    for name, command in arguments.rival:
        yield solvers.given_rival(
            name, command, [regex for rival, regex in arguments.pattern if rival == name]
        )


def level_the_field():
    """One thread for every child, and for a system OpenBLAS the kernels that numpy's has chosen."""
    from threadpoolctl import threadpool_info

    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    for library in threadpool_info():
        if library["internal_api"] == "openblas":
            os.environ.setdefault("OPENBLAS_CORETYPE", library["architecture"])


def named(text):
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def rival(text):
    name, command = named(text)
    if "{}" not in command or not shutil.which(shlex.split(command)[0]):
        raise argparse.ArgumentTypeError(f"{command!r} must start with a program, and hold {{}} for the file")
    return name, command


def solve_options(text):
    options = dict(map(named, text.replace(",", " ").split()))
    for name, value in options.items():
        with suppress(ValueError, SyntaxError):
            options[name] = ast.literal_eval(value)
    return options


def parameter_settings(text):
    from bnbsdp import InputError
    from bnbsdp.model.parameters import Parameters

    settings = solve_options(text)
    try:
        Parameters().changed(settings)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return settings


def parse_arguments(suites):
    listing = "\n".join(f"  {name:10} {suite.about} ({suite.time_limit} s)" for name, suite in suites.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"suites:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, repeatable = parser.add_argument, {"action": "append", "default": []}
    add("suites", nargs="+", choices=suites, metavar="SUITE")
    add("--files", nargs="+", default=["*"], metavar="GLOB", help="run only these files")
    add("--seeds", nargs="+", type=int, default=[1], metavar="N", help="of the practice models")
    add("--time-limit", type=float, metavar="S", help="for each solve, in place of the suite's")
    add(
        "--options",
        type=solve_options,
        **repeatable,
        help="a variant of bnbsdp, as 'bound=lp,heuristics=False'",
    )
    add(
        "--set",
        type=parameter_settings,
        **repeatable,
        help="a variant with other tuning parameters, as 'admm.damping=0.6'; see bnbsdp/model/parameters",
    )
    add("--nominal", action="store_true", help="print bnbsdp's nominal seconds beside the measured ones")
    add(
        "--beside",
        nargs="*",
        choices=["highs", "scip", "cp-sat", "csdp", "sdpa"],
        help="in place of the suite's rivals",
    )
    add("--rival", type=rival, **repeatable, metavar="NAME=COMMAND", help="another program; {} is the file")
    add(
        "--pattern",
        type=named,
        **repeatable,
        metavar="NAME=REGEX",
        help="finds the groups (?P<objective>), (?P<nodes>) or (?P<seconds>) in that rival's output",
    )
    add("--out", type=Path, default=Path("benchmark-results"), metavar="FOLDER")
    add("--summary-only", action="store_true", help="make the table and the plot from the folder's CSV file")
    return parser.parse_args()


if __name__ == "__main__":
    sys.exit(main())
