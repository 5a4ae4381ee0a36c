"""Plots of a study of bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnbsdp.comparison.results import SEARCHES, Comparison, LevelBound, LevelStatus
from bnbsdp.model.result import Status
from bnbsdp.report.figures import BLUE, GREY, ORANGE, PALE, bars, label, save, styled
from bnbsdp.report.tables import gap_closed, levels_of
from bnbsdp.util.display import number
from bnbsdp.util.files import PathLike

ROW_INCHES = 0.27
# Past this height rows get thinner, so that the picture can still be drawn.
MOST_INCHES = 200
LEGEND = "Orange: linear programs. Blue: semidefinite programs. +: not converged. -: no gap, or none known."


def write_gap_plot(rows: Sequence[Comparison], path: PathLike) -> None:
    with styled():
        save(gap_figure(rows), path)


def gap_figure(rows: Sequence[Comparison]) -> Figure:
    """The share of the gap between the LP and the best known value that each level closes, for each file."""
    rows = [row for row in rows if row.bounds]
    if len(rows) == 1:
        figure = Figure((9, _height(1.5 * len(rows[0].bounds))))
        _one_file(figure.subplots(), rows[0])
    else:
        levels = [level for level in levels_of(rows) if level != "lp"] or ["lp"]
        figure = Figure((max(9, 2 + 1.7 * len(levels)), _height(len(rows))))
        for axes, level in zip(
            figure.subplots(1, len(levels), sharey=True, squeeze=False)[0], levels, strict=True
        ):
            bounds = [row.bounds.get(level) for row in rows]
            _shares(axes, [row.file for row in rows], bounds, list(map(gap_closed, bounds)), _colour(level))
            axes.set_title(level)
    figure.suptitle(
        "The share of the LP's gap that each level closes", x=0.01, ha="left", size=12, weight="bold"
    )
    figure.supxlabel(LEGEND, size=8, color=GREY)
    return figure


def search_figure(rows: Sequence[Comparison]) -> Figure:
    """Nodes and seconds of the searches with LP bounds and with SDP bounds."""
    rows = [row for row in rows if len(row.solve) == len(SEARCHES)]
    runs = [[row.solve[search] for search in SEARCHES] for row in rows]
    return paired_figure([row.file for row in rows], runs, {"nodes": 1, "seconds": 0.01})


def paired_figure(names: Sequence[str], runs: Sequence[Sequence[Any]], least: Mapping[str, float]) -> Figure:
    """A panel for each attribute in `least`, with a dot for the LP run and one for the SDP run of each name.

    The axes are logarithmic, so smaller values are drawn at the least one. Unfinished runs are hollow.
    """
    figure = Figure((3 + 2.8 * len(least), _height(len(names))))
    for axes, measure in zip(figure.subplots(1, len(least), sharey=True), least, strict=True):
        for place, pair in enumerate(runs):
            ends = np.maximum(np.array([getattr(run, measure) for run in pair], float), least[measure])
            axes.plot(ends, [place, place], color=PALE, lw=3)
            for search, run, end, size in zip(SEARCHES, pair, ends, (10, 6), strict=True):
                finished = run.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
                axes.plot(end, place, "o", color=_colour(search), mfc=None if finished else "white", ms=size)
        axes.set(title=measure.replace("_", " "), xscale="log", ylim=(len(names) - 0.4, -0.6))
        axes.set_yticks(range(len(names)), [label(name) for name in names])
        _plain_log_axis(axes)
    figure.supxlabel("Orange: LP bounds. Blue: SDP bounds. Hollow: stopped at the limit.", size=8, color=GREY)
    return figure


def _plain_log_axis(axes: Axes) -> None:
    """matplotlib's own labels for a logarithmic axis are formulas, which are switched off."""
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.5, max(1.5 * high, 8 * low))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.minorticks_off()
    axes.grid(axis="x")


def _one_file(axes: Axes, row: Comparison) -> None:
    bounds = list(row.bounds.values())
    texts = [
        gap_closed(level) + ("" if level.value is None else f"  ({number(level.value, 7)})")
        for level in bounds
    ]
    _shares(axes, list(row.bounds), bounds, texts, [_colour(level) for level in row.bounds])
    axes.set_title(label(row.file) + row.heading.removeprefix(row.file), weight="normal")


def _shares(
    axes: Axes,
    names: list[str],
    bounds: Sequence[LevelBound | None],
    texts: list[str],
    colours: str | list[str],
) -> None:
    axes.barh(range(len(names)), 1.0, 0.66, color=PALE, alpha=0.6)
    bars(axes, names, [_share(level) for level in bounds], texts, colours)
    axes.set_xlim(0, 1.3 if isinstance(colours, list) else 1.6)


def _share(level: LevelBound | None) -> float:
    if level is None:
        return 0.0
    return 1.0 if level.status is LevelStatus.INFEASIBLE else min(max(level.gap_closed or 0.0, 0.0), 1.0)


def _colour(level: str) -> str:
    return ORANGE if level in ("lp", "lift") else BLUE


def _height(n_rows: float) -> float:
    return min(1.3 + ROW_INCHES * n_rows, MOST_INCHES)
