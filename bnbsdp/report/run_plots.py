"""Plots of one search. Each function returns None if the run left nothing to draw."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bnbsdp.comparison.results import LevelBound
from bnbsdp.model.result import Result, relative_gap
from bnbsdp.report.figures import BLUE, GREEN, ORANGE, PALE, bars
from bnbsdp.util.display import number, percent

WIDE, NARROW = (10, 3.2), (4.8, 2.5)
# The axis shows the values from this share of the history on, since the first ones are often far out.
SETTLED_SHARE = 0.25
# With more workers than this, their bars carry no names.
NAMED_WORKERS = 10
ENGINE_NAMES = {"lp": "LP", "ipm": "SDP, interior point", "admm": "SDP, ADMM", "potential": "SDP, potential"}


def history_figure(result: Result) -> Figure | None:
    history = [step for step in result.statistics.history if (step.objective, step.bound) != (None, None)]
    if not history:
        return None
    table = np.array([(step.seconds, step.objective, step.bound) for step in history], float)
    seconds, incumbents, bounds = table.T
    figure = Figure(WIDE)
    axes = figure.subplots()
    axes.fill_between(seconds, incumbents, bounds, step="post", color=BLUE, alpha=0.07, lw=0)
    for name, values, colour in ("incumbent", incumbents, GREEN), ("bound", bounds, BLUE):
        dots = [step.improved and name == "incumbent" for step in history[:-1]] + [True]
        axes.step(seconds, values, "o-", where="post", color=colour, lw=2, ms=4, markevery=dots, label=name)
    settled = table[int(SETTLED_SHARE * len(table)) :, 1:]
    if (spread := np.nanmax(settled) - np.nanmin(settled)) > 0:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, np.nanmin(settled) - 2 * spread), min(high, np.nanmax(settled) + 2 * spread))
    axes.set(xlabel="seconds", xlim=(0, None))
    axes.grid(axis="y")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def root_gap_figure(result: Result, lp: LevelBound | None = None) -> Figure | None:
    """How far each root bound is from the best solution: the model's plain `lp`, and those of the search."""
    searched = result.statistics.root_bounds
    if not searched and (lp is None or lp.value is None):
        return None
    bounds = {"LP of the search": searched.get("lp"), "SDP of the search": searched.get("sdp")}
    if lp is not None:
        bounds = {"LP as written": lp.value if lp.finished else None} | bounds
    gaps = [relative_gap(result.objective, bound) for bound in bounds.values()]
    texts = [
        "not computed" if bound is None else f"{percent(gap)}\n({number(bound, 7)})"
        for bound, gap in zip(bounds.values(), gaps, strict=True)
    ]
    figure = Figure((NARROW[0], 0.3 + 0.5 * len(bounds)))
    colours = [ORANGE] * (len(bounds) - 1) + [BLUE]
    bars(figure.subplots(), list(bounds), [gap or 0.0 for gap in gaps], texts, colours)
    return figure


def engines_figure(result: Result) -> Figure | None:
    counts = {engine: count for engine, count in result.relaxations.items() if count or engine == "lp"}
    if not any(counts.values()):
        return None
    figure = Figure((NARROW[0], 1.3))
    names, texts = [ENGINE_NAMES[engine] for engine in counts], [f"{count:,}" for count in counts.values()]
    bars(figure.subplots(), names, list(counts.values()), texts, list(map(_colour, counts)))
    return figure


def tree_figure(result: Result) -> Figure | None:
    """The number of nodes at each depth, with the root at the top."""
    counts = np.array(result.statistics.nodes_by_depth)
    if not counts.any():
        return None
    figure = Figure(NARROW)
    axes = figure.subplots()
    half = np.append(counts, counts[-1]) / 2
    axes.fill_betweenx(np.arange(len(half)) - 0.5, -half, half, step="post", color=BLUE, lw=0.5)
    widest = f"{counts.max():,} at depth {counts.argmax()}"
    axes.set(xticks=[], xlabel=f"nodes at each depth; the most are {widest}", ylabel="depth")
    axes.set(xlim=np.array([-0.55, 0.55]) * max(counts.max(), 8), ylim=(max(len(counts), 6) - 0.5, -0.5))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines["bottom"].set_visible(False)
    return figure


def workers_figure(result: Result) -> Figure | None:
    """The share of the run that each worker spent on nodes."""
    busy, nodes = result.statistics.busy_seconds, result.statistics.nodes_by_worker
    if not busy or result.seconds <= 0:
        return None
    shares = [min(seconds / result.seconds, 1.0) for seconds in busy.values()]
    figure = Figure(NARROW)
    axes = figure.subplots()
    if len(busy) <= NAMED_WORKERS:
        texts = [
            f"{share:.0%}, {nodes.get(name, 0):,} nodes" for name, share in zip(busy, shares, strict=True)
        ]
        bars(axes, list(busy), shares, texts, GREEN)
        axes.barh(range(len(busy)), 1.0, 0.66, color=PALE, alpha=0.6, zorder=0)
        axes.set(
            xlabel="share of the run spent on nodes", xlim=(0, 1.8), ylim=(max(len(busy), 5) - 0.4, -0.6)
        )
    else:
        axes.bar(range(1, len(shares) + 1), sorted(shares, reverse=True), 1.0, color=GREEN)
        axes.set(xlabel="workers, the busiest first", ylabel="share of the run", ylim=(0, 1))
        axes.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    return figure


def _colour(relaxation: str) -> str:
    return ORANGE if relaxation == "lp" else BLUE
