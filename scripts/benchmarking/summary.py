"""A suite's rows as Markdown tables and as a performance profile."""

import math
import statistics

SHIFT = 1.0  # seconds added before a geometric mean, so that the easiest files do not decide it
NEAR = 0.005  # the largest primal gap of a solution that counts as near the best


def shifted_mean(seconds, shift=SHIFT):
    return statistics.geometric_mean([value + shift for value in seconds]) - shift


def _by_solver(rows):
    table = {}
    for row in rows:
        table.setdefault(row.solver, {})[row.file] = row
    return table


def markdown(title, rows, ratio_floor=0.0, remarks=()):
    table = _by_solver(rows)
    first = next(iter(table))
    details = [
        ["File", "Optimum"],
        *([file, _optimum(rows, file)] for file in dict.fromkeys(r.file for r in rows)),
    ]
    for solver, results in table.items():
        details[0] += [f"{solver}: s", "nodes", "MB"]
        for line in details[1:]:
            line += _cells(results.get(line[0]))
    totals = [
        ["Solver", "Solved", "Wrong", "Shifted mean, s", "Peak MB", "Files", "Ratio", "Shifted", "Least"]
    ]
    for solver, results in table.items():
        ratios = ["", "", "", ""] if solver == first else _ratios(results, table[first], ratio_floor)
        totals.append([solver, *_totals(list(results.values())), *ratios])
    floor = f" in more than {ratio_floor:g} s" if ratio_floor else ""
    legend = (
        f"Means are geometric and shifted by {SHIFT:g} s. A file that is not solved counts as the limit of "
        f"{rows[0].time_limit:g} s. Ratio is a solver's time over that of {first}, as a geometric mean on "
        f"the files that it solved{floor}; Shifted is the same for seconds + {SHIFT:g}, and Least is the "
        "smallest ratio on one file."
    )
    parts = [f"## {title}", _table(details), _table(totals), legend, *_solution_quality(rows), *remarks]
    return "\n\n".join(parts) + "\n"


def primal_gap(value, best):
    """Berthold's: from 0 at the best value, to 1 for no solution or one of the other sign."""
    if value is None or value * best < 0:
        return 1.0
    return 0.0 if abs(value - best) <= 1e-9 else abs(value - best) / max(abs(value), abs(best))


def primal_integral(row, best):
    """The primal gap, integrated over the seconds up to the time limit."""
    area, since, gap = 0.0, 0.0, 1.0
    for seconds, value in sorted([*map(tuple, row.solutions), (row.seconds, row.objective or 0.0)]):
        if row.objective is not None and seconds < row.time_limit:
            area, since, gap = area + gap * (seconds - since), seconds, min(gap, primal_gap(value, best))
    return area + gap * (row.time_limit - since)


def _solution_quality(rows):
    """A table that compares the solutions, where several solvers ran and some run was stopped."""
    table, best = _by_solver(rows), {}
    if len(table) == 1 or all(row.solved for row in rows) or not any(row.solutions for row in rows):
        return []
    for row in rows:
        if row.objective is not None and row.check != "WRONG":
            better = min if row.sense == "min" else max
            best[row.file] = better(row.objective, best.get(row.file, row.objective))
    lines = [["Solver", "No solution", f"Within {NEAR:.1%} of the best", "Mean primal integral, s"]]
    for solver, results in table.items():
        runs = [(row, best[file]) for file, row in results.items() if file in best]
        missing = sum(row.objective is None for row, _ in runs)
        near = sum(primal_gap(row.objective, value) <= NEAR for row, value in runs)
        integral = statistics.fmean([primal_integral(*run) for run in runs] or [math.nan])
        lines.append([solver, str(missing), f"{near} of {len(runs)}", f"{integral:.2f}"])
    return [_table(lines), "The best value is that of any of these solvers."]


def _optimum(rows, file):
    proofs = [row for row in rows if row.file == file and row.solved]
    values = [f"{row.objective:.9g}" for row in proofs if row.objective is not None]
    return next(iter(values or [row.status for row in proofs]), "")


def _cells(row):
    if row is None:
        return ["", "", ""]
    if row.check == "WRONG":
        time = f"**wrong**: {row.status}, {row.objective}, {row.seconds:.2f} s"
    elif row.solved:
        time = f"{row.seconds:.2f}"
    else:
        time = row.status.replace("_", " ") if row.gap is None else f"gap {row.gap:.1%}"
    return [
        time,
        "" if row.nodes is None else f"{row.nodes:,}",
        f"{row.megabytes:.0f}" if row.megabytes else "",
    ]


def _totals(rows):
    peak = max(row.megabytes or 0 for row in rows)
    return [
        f"{sum(row.solved for row in rows)} of {len(rows)}",
        str(sum(row.check == "WRONG" for row in rows)),
        f"{shifted_mean([row.charged_seconds for row in rows]):.2f}",
        f"{peak:.0f}" if peak else "",
    ]


def _ratios(theirs, ours, floor):
    times = [
        (row.charged_seconds, ours[file].charged_seconds)
        for file, row in theirs.items()
        if row.solved and row.seconds > floor and file in ours
    ]
    if not times:
        return ["0", "", "", ""]
    plain = [their / our for their, our in times]
    shifted = [(their + SHIFT) / (our + SHIFT) for their, our in times]
    figures = (statistics.geometric_mean(plain), statistics.geometric_mean(shifted), min(plain))
    return [str(len(times)), *(f"{figure:.2f}" for figure in figures)]


def _table(lines):
    rule = ["---", *["--:"] * (len(lines[0]) - 1)]
    return "\n".join(f"| {' | '.join(line)} |" for line in [lines[0], rule, *lines[1:]])


def performance_ratios(rows):
    """For each solver, its time over the best one on each file that it solved, in rising order."""
    best = {}
    for row in rows:
        if row.solved:
            best[row.file] = min(best.get(row.file, math.inf), row.charged_seconds)
    return {
        solver: sorted(row.charged_seconds / best[file] for file, row in results.items() if row.solved)
        for solver, results in _by_solver(rows).items()
    }


def plot_profile(title, rows, path):
    """Dolan and Moré's profile: the share of the files that a solver ends within a factor of the fastest."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    ratios, files = performance_ratios(rows), len({row.file for row in rows})
    right = 1.5 * max([2, *(ratio for found in ratios.values() for ratio in found)])
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for solver, found in ratios.items():
        shares = [count / files for count in range(len(found) + 1)]
        axes.step(
            [1, *found, right], [*shares, shares[-1]], where="post", label=solver, linewidth=2, alpha=0.85
        )
    axes.set_xscale("log", base=2)
    axes.set(title=title, xlim=(1, right), ylim=(-0.02, 1.02))
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="files solved")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)
