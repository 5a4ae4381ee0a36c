"""The comparisons of a study as one table: for the screen, and as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from bnbsdp.comparison.results import SEARCHES, Comparison, Sizes
from bnbsdp.comparison.settings import Settings
from bnbsdp.util.display import csv_text, number
from bnbsdp.util.files import PathLike, replacing

_LEVEL_FIELDS = ("status", "gap_closed", "seconds")
_LEVEL_DETAILS = ("estimate", "violation", "from", "engine", "rounds", "constraints", "recovered")
_SEARCH_FIELDS = ("status", "objective", "bound", "nodes", "seconds")


def levels_of(rows: Sequence[Comparison]) -> list[str]:
    return list(dict.fromkeys(level for row in rows for level in row.bounds))


def legend(rows: Sequence[Comparison]) -> list[str]:
    return list(dict.fromkeys(line for row in rows for line in row.legend))


def summary(rows: Sequence[Comparison]) -> tuple[list[list[str]], str]:
    """A header, a line for each file with the gap that each level closes, and the columns' alignment."""
    levels = [level for level in levels_of(rows) if level != "lp"]
    table = [["file", "best known", *levels]]
    for row in rows:
        table.append(
            [row.file, "error" if row.error else number(row.best_known), *map(row.share_text, levels)]
        )
    return table, "<" + ">" * (1 + len(levels))


def write_csv(rows: Sequence[Comparison], path: PathLike, settings: Settings) -> None:
    """One line for each file. A level's value is under its name, then come `name_status` and so on."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _header(settings), extrasaction="ignore")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _cell(value) for key, value in _cells(row, settings).items()})
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _header(settings: Settings) -> list[str]:
    header = ["file", "sense", "best_known", "proved"]
    for level in settings.levels:
        header += [level, *(f"{level}_{name}" for name in _LEVEL_FIELDS)]
    header += [f"solve_{search}_{name}" for search in SEARCHES if settings.solve for name in _SEARCH_FIELDS]
    header += ["error", *(f"{level}_{name}" for level in settings.levels for name in _LEVEL_DETAILS)]
    header += [prefix + field.name for prefix in ("", "lifted_") for field in fields(Sizes)]
    return [*header, "lp_gap", "version", *(f"option_{name}" for name in settings.options())]


def _cells(row: Comparison, settings: Settings) -> dict[str, Any]:
    """A level or a search that did not run has no figures, lest an average take in those of the LP."""

    def prefixed(prefix: str, values: dict[str, Any]) -> dict[str, Any]:
        return {prefix + name: value for name, value in values.items()}

    names = "file", "sense", "best_known", "proved", "error", "lp_gap", "version"
    cells = {name: getattr(row, name) for name in names} | prefixed("option_", settings.options())
    for prefix, sizes in ("", row.sizes), ("lifted_", row.lifted_sizes):
        cells |= prefixed(prefix, asdict(sizes)) if sizes else {}
    for name, level in row.bounds.items():
        cells[f"{name}_status"] = level.status
        if level.engine is not None:
            cells |= {name: level.value} | prefixed(f"{name}_", level.to_dict())
    for search in SEARCHES:
        cells |= prefixed(f"solve_{search}_", asdict(run)) if (run := row.search(search)) else {}
    return cells


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return csv_text(value) if isinstance(value, str) else value
