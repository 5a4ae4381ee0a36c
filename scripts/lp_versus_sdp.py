"""On which families do SDP bounds beat LP bounds? One search with each, on a model of every family.

    python scripts/lp_versus_sdp.py PLOT.svg [--data FOLDER] [--time-limit 8]

The Markdown table goes to standard output. FOLDER, by default BNBSDP_DATA, holds miplib/; without it, only
the generated models are run. The root gap is measured from the bound with which each search leaves its root,
after presolve and cuts, to the best solution that either finds.
"""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import bnbsdp
from bnbsdp.comparison.results import SEARCHES
from bnbsdp.report.figures import save, styled
from bnbsdp.report.study_plots import paired_figure
from scripts import models

GENERATED = {
    "max-cut, 50 vertices": lambda: models.maxcut(models.random_graph(50, 0.5, seed=1)),
    "bisection, 40 vertices": lambda: models.bisection(models.random_graph(40, 0.5, seed=2)),
    "QUBO, 70 columns": lambda: models.random_qubo(70, 0.8, seed=3),
    "heaviest 15 of 45 vertices": lambda: models.cluster(models.random_graph(45, 0.5, seed=4), 15),
    "3-cut, 22 vertices": lambda: models.k_cut(models.random_graph(22, 0.5, seed=5)),
    "stable set, 100 vertices": lambda: models.stable_set(models.random_graph(100, 0.15, seed=6)),
    "quadratic knapsack, 50 items": lambda: models.quadratic_knapsack(50, 0.25, seed=7),
    "knapsack, 30 items, 5 rows": lambda: models.knapsack(30, 5, seed=8),
}
MIPLIB = ("lseu", "p0201", "stein27")
# A bound wins a measure if it needs less than the other's divided by this.
MARGIN = 1.2
# Below these, the figures of two runs count as equal.
LEAST = {"root_gap_in_percent": 0.01, "nodes": 1, "seconds": 0.01}


@dataclass(frozen=True)
class Run:
    status: str
    root_gap_in_percent: float
    nodes: int
    seconds: float


def families(data):
    yield from ((name, make()) for name, make in GENERATED.items())
    for name in MIPLIB if data else ():
        yield f"MIPLIB {name}", bnbsdp.read(Path(data, "miplib", f"{name}.mps"))


def compare(problem, time_limit):
    """The `Run` with LP bounds, and that with SDP bounds."""
    results = [bnbsdp.solve(problem, bound=bound, jobs=1, time_limit=time_limit) for bound in SEARCHES]
    found = [problem.sign * result.objective for result in results if result.objective is not None]
    best = min(found, default=float("nan"))
    runs = []
    for result in results:
        # A search that ends before its first node has only its final bound.
        bounds = result.statistics.root_bounds.values() or [result.bound or 0.0]
        gap = max(best - max(problem.sign * bound for bound in bounds), 0) / max(abs(best), 1)
        runs.append(Run(result.status, 100 * gap, result.nodes, result.seconds))
    return runs


def table_line(name, lp, sdp):
    """An unfinished search would need more nodes and time than it took, so it cannot win in them."""
    cells = [name]
    for measure, form in zip(LEAST, ("{:.2f}%", "{:,}", "{:.2f}"), strict=True):
        for run, other in (lp, sdp), (sdp, lp):
            value = getattr(run, measure)
            if run.status != "optimal" and measure != "root_gap_in_percent":
                cells.append(f"> {form.format(value)}")
            elif MARGIN * max(value, LEAST[measure]) < getattr(other, measure):
                cells.append(f"**{form.format(value)}**")
            else:
                cells.append(form.format(value))
    return f"| {' | '.join(cells)} |"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("plot", type=Path)
    parser.add_argument("--data", default=os.environ.get("BNBSDP_DATA"))
    parser.add_argument("--time-limit", type=float, default=8.0, help="seconds for each search")
    options = parser.parse_args(arguments)

    problems = dict(families(options.data))
    for problem in problems.values():  # so that no measured run loads or compiles a kernel
        compare(problem, options.time_limit / 16)
    print("| Family | Root gap, LP | SDP | Nodes, LP | SDP | Seconds, LP | SDP |\n|---|" + "--:|" * 6)
    runs = []
    for name, problem in problems.items():
        runs.append(compare(problem, options.time_limit))
        print(table_line(name, *runs[-1]), flush=True)
    print("\nBold: the better of the two. >: stopped at the time limit.")
    with styled():
        save(paired_figure(list(problems), runs, LEAST), options.plot)


if __name__ == "__main__":
    main()
