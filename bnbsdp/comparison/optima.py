"""A table of known optima, as a spreadsheet saves it."""

import csv
from pathlib import PureWindowsPath

from bnbsdp.formats.numbers import is_number, parse_number
from bnbsdp.formats.text import Source
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

NAME_COLUMNS = ("file", "name", "instance", "model")
VALUE_COLUMNS = ("optimum", "best_known", "objective", "value")
NO_VALUE = ("", "-", "na", "n/a", "nan", "none", "null", "infeasible", "unbounded")
ENDINGS = (".gz", ".bz2", ".xz", ".mps", ".lp", ".opb")


class Optima:
    """Columns are found by their headings; a table without any has the file first and the value second."""

    def __init__(self, path: PathLike) -> None:
        self._values: dict[str, float] = {}
        source, columns = Source(path), None
        with source.locating_errors():
            for line in source.lines():
                cells = _cells(line)
                if line.startswith("#") or not any(cells):
                    continue
                if columns is None and (columns := _headed_columns(cells)):
                    continue
                if columns is None and len(cells) == 2 and is_number(cells[1]):
                    columns = 0, 1
                if columns is not None:
                    self._add(*(cells[column] if column < len(cells) else "" for column in columns))
        if columns is None:
            raise InputError("expected a table with the columns 'file' and 'optimum'", source.name)

    def of(self, file: str) -> float | None:
        """The one value for this path, or else for its name, or else for its name without endings."""
        for key in (str, _base, _stem):
            values = {value for name, value in self._values.items() if key(name) == key(file)}
            if values:
                return values.pop() if len(values) == 1 else None
        return None

    def _add(self, name: str, text: str) -> None:
        if text.lower() in NO_VALUE:
            return
        if self._values.setdefault(name, value := parse_number(text)) != value:
            raise InputError(f"{name} is given two different values")


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in "\t;" if mark in line.partition(",")[0]), ",")
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(str(error)) from None


def _headed_columns(cells: list[str]) -> tuple[int, int] | None:
    headings = [cell.lower().replace(" ", "_") for cell in cells]
    names, values = (
        [headings.index(h) for h in known if h in headings] for known in (NAME_COLUMNS, VALUE_COLUMNS)
    )
    return (names[0], values[0]) if names and values else None


def _base(path: str) -> str:
    return PureWindowsPath(path).name  # which knows both kinds of slash


def _stem(path: str) -> str:
    name = _base(path).lower()
    for ending in ENDINGS:
        name = name.removesuffix(ending)
    return name
