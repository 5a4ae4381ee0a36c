"""The comparisons of a study as one table: for the screen, and as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import astuple, fields

from bnbsdp.comparison.results import SEARCHES, Comparison, LevelBound, LevelStatus, SearchRun
from bnbsdp.util.display import MISSING, csv_text, number, percent
from bnbsdp.util.files import PathLike, replacing


def levels_of(rows: Sequence[Comparison]) -> list[str]:
    return list(dict.fromkeys(level for row in rows for level in row.bounds))


def summary(rows: Sequence[Comparison]) -> tuple[list[list[str]], str]:
    """A header, a line for each file with the gap that each level closes, and the columns' alignment."""
    levels = [level for level in levels_of(rows) if level != "lp"]
    table = [["file", "best known", *levels]]
    for row in rows:
        best = "error" if row.error else number(row.best_known)
        table.append([row.file, best, *(gap_closed(row.bounds.get(level)) for level in levels)])
    return table, "<" + ">" * (1 + len(levels))


def gap_closed(level: LevelBound | None) -> str:
    """The share, marked with + if the level did not converge and so might close more."""
    if level is None:
        return MISSING
    if level.status is LevelStatus.INFEASIBLE:
        return str(level.status)
    unfinished = level.gap_closed is not None and level.status is not LevelStatus.CONVERGED
    return percent(level.gap_closed, 1) + "+" * unfinished


def write_csv(rows: Sequence[Comparison], path: PathLike, levels: Sequence[str], solve: bool = False) -> None:
    """One line for each file. A level's value is under its name, then come `name_status` and so on."""
    header = ["file", "sense", "best_known", "proved"]
    for level in levels:
        header += [level, *(f"{level}_{field.name}" for field in fields(LevelBound)[1:])]
    for search in SEARCHES if solve else ():
        header += [f"solve_{search}_{field.name}" for field in fields(SearchRun)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*header, "error"])
    for row in rows:
        cells: list[object] = [csv_text(row.file), row.sense, row.best_known, str(row.proved).lower()]
        for level in levels:
            cells += _cells(row.bounds.get(level), LevelBound)
        for search in SEARCHES if solve else ():
            cells += _cells(row.solve.get(search), SearchRun)
        writer.writerow([*cells, csv_text(row.error or "")])
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _cells(record: LevelBound | SearchRun | None, kind: type) -> list[object]:
    return [None] * len(fields(kind)) if record is None else list(astuple(record))
