"""The study of bounds in the manual: the gap that each level closes, and plain trees under each bound.

    python scripts/bounds_study.py [--page docs/benchmarks.md] [--data FOLDER] [--jobs N] [--scale 1]

The Markdown tables go to standard output, or between the two marks in the page. FOLDER, by default
BNBSDP_DATA, holds miplib/ with its reference.csv; without it, only the practice families are run. The study
takes about eight minutes of one core, and `--scale` multiplies all of its time limits.
"""

import argparse
import os
import re
import sys
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import bnbsdp
from bnbsdp.comparison.models import with_products
from bnbsdp.comparison.results import SEARCHES
from bnbsdp.report.tables import legend
from bnbsdp.runtime.batch import Lost, run_batch
from bnbsdp.runtime.budget import Budget
from scripts import practice_models
from scripts.benchmarking.records import read_table

LINEAR, SEMIDEFINITE = ("lp+cuts", "lift"), ("shor", "m+box", "m+full", "m+cuts")
MOST_MIPLIB_COLUMNS = 330
# Each practice model is shrunk until its lifted model has at most this many columns.
MOST_PRACTICE_COLUMNS = 60
SMALLEST_SIZE = 4
BEGIN, END = "<!-- study -->", "<!-- /study -->"


@dataclass(frozen=True)
class Case:
    name: str
    path: Path | None  # None for a practice family
    optimum: float | None
    sdp_seconds: float  # for each semidefinite level
    other_seconds: float  # for each linear level, and each tree


def cases(data, scale):
    for row in read_table(Path(data, "miplib", "reference.csv")) if data else ():
        has_gap = row["optimum"] and float(row["optimum"]) > float(row["lp_relaxation_computed"])
        if row["pure_01"] == "yes" and int(row["columns"]) <= MOST_MIPLIB_COLUMNS and has_gap:
            path = Path(data, "miplib", row["file"])
            yield Case(row["file"].partition(".")[0], path, float(row["optimum"]), 8 * scale, 2 * scale)
    for build in practice_models.SIZES:
        yield Case(build.__name__, None, None, 1.5 * scale, scale)


def lifted(problem):
    recovered = with_products(problem.minimising(), None, Budget())
    return problem if recovered is None else recovered.problem


def small_practice_model(name):
    build = getattr(practice_models, name)
    size = practice_models.SIZES[build]
    while True:
        size = max(2 * size // 3, SMALLEST_SIZE)
        problem = bnbsdp.Problem.from_pulp(build(size, 1))
        if size == SMALLEST_SIZE or lifted(problem).n_columns <= MOST_PRACTICE_COLUMNS:
            return problem


def measure(case, budget):
    """The levels of the model as it is written, and the two plain trees of the model that they lift."""
    problem = bnbsdp.read(case.path) if case.path else small_practice_model(case.name)
    row = bnbsdp.compare_bounds(problem, SEMIDEFINITE, time_limit=case.sdp_seconds, optimum=case.optimum)
    limit, best = case.other_seconds, row.best_known
    linear = bnbsdp.compare_bounds(problem, LINEAR, time_limit=limit, optimum=best)
    trees = bnbsdp.compare_bounds(
        lifted(problem), ["lp"], time_limit=limit, optimum=0, solve=True, plain=True
    )
    return replace(row, file=case.name, bounds=linear.bounds | row.bounds, solve=trees.solve)


def tree_cells(run):
    """An unfinished search would need more nodes and time than it took."""
    if run is None:
        return ["-", "-"]
    mark = "" if run.status in ("optimal", "infeasible") else "> "
    return [f"{mark}{run.nodes:,}", f"{mark}{run.seconds:.2f}"]


def tables(rows):
    def table(header, lines):
        lines = [header, ["---", *["--:"] * (len(header) - 1)], *lines]
        return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)

    levels = LINEAR + SEMIDEFINITE
    gaps = [
        [row.file + ("" if row.proved else " *"), row.lifted_sizes.columns, *map(row.share_text, levels)]
        for row in rows
    ]
    marks = legend(rows) + ["*: the gap is that to the best value known."] * (not all(r.proved for r in rows))
    trees = [
        [row.file, *(cell for bound in SEARCHES for cell in tree_cells(row.search(bound)))] for row in rows
    ]
    return "\n\n".join(
        [
            table(["Model", "Lifted columns", *(f"`{level}`" for level in levels)], gaps),
            "Marks: -: no gap is known, or the level does not apply. " + " ".join(marks),
            table(["Model", "LP tree, nodes", "Seconds", "SDP tree, nodes", "Seconds"], trees),
            "Marks: >: stopped at the time limit. -: no SDP ran, as in a model with other columns.",
        ]
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--page", type=Path, help=f"a Markdown file with the marks {BEGIN} and {END}")
    parser.add_argument("--data", default=os.environ.get("BNBSDP_DATA"))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--only", default="*", help="a shell pattern for the models' names")
    options = parser.parse_args(arguments)
    place = re.compile(f"(?s){BEGIN}.*{END}")
    if options.page and not place.search(options.page.read_text(encoding="utf-8")):
        parser.error(f"{options.page} lacks the marks {BEGIN} and {END}")

    chosen, rows = (
        [case for case in cases(options.data, options.scale) if fnmatch(case.name, options.only)],
        {},
    )
    for index, row in run_batch(measure, chosen, options.jobs, Budget()):
        if isinstance(row, Lost):
            sys.exit(f"the worker died on {chosen[index].name}")
        rows[index] = row
        print(f"{len(rows)}/{len(chosen)} {row.file}", file=sys.stderr)
    text = tables([rows[index] for index in sorted(rows)])
    if options.page is None:
        print(text)
    else:
        page = place.sub(lambda _: f"{BEGIN}\n\n{text}\n\n{END}", options.page.read_text(encoding="utf-8"))
        options.page.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
