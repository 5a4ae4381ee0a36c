"""The rows that a user chooses for P1 and P2 of the relaxation M+(P1, P2)."""

import fnmatch
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from numbers import Integral

import numpy as np

from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools
from bnbsdp.util.errors import InputError

# Names, shell patterns or positions; a boolean for each row; or one text with commas between its names.
Rows = Iterable[str | int | bool] | str

# Modelling languages write names such as flow[1,2], whose commas separate nothing.
_SEPARATOR = re.compile(r",(?![^\[(]*[\])])")


def row_mask(problem: Problem, rows: Rows) -> Bools:
    """A name or a pattern that fits no row is an error. An exact name is never read as a pattern."""
    position = {name: i for i, name in enumerate(problem.row_names)}
    if isinstance(rows, str):
        rows = [rows] if rows in position else filter(None, map(str.strip, _SEPARATOR.split(rows)))
    items = list(rows) if isinstance(rows, Iterable) else [rows]
    if any(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != problem.n_rows or not all(isinstance(item, bool | np.bool_) for item in items):
            raise InputError(f"a mask needs True or False for each of the {problem.n_rows} rows")
        return np.array(items, bool)
    mask = np.zeros(problem.n_rows, bool)
    for item in items:
        if isinstance(item, Integral) and 0 <= int(item) < problem.n_rows:
            mask[int(item)] = True
        elif isinstance(item, str) and item in position:
            mask[position[item]] = True
        elif isinstance(item, str) and (names := _matching(position, item)):
            mask[[position[name] for name in names]] = True
        else:
            raise InputError(f"the model has no row {item!r}")
    return mask


def _matching(names: Iterable[str], pattern: str) -> list[str]:
    """Brackets are first taken as part of a name, so that flow[*] finds flow[1,2]."""
    for reading in (pattern.replace("[", "[[]"), pattern):
        if found := [name for name in names if fnmatch.fnmatchcase(name, reading)]:
            return found
    return []


def with_chosen_rows(options: Options, problem: Problem, first: Rows | None, second: Rows | None) -> Options:
    """The options with P1 and P2 as exact names, by which the rows are still known after presolve."""
    if first is None and second is None:
        return options
    if options.bound == "lp":
        raise InputError("first and second choose an SDP bound, so they cannot go with LP bounds")
    if options.lift is not None:
        raise InputError("first and second take the place of lift: give one or the other")

    def names(rows: Rows | None) -> tuple[str, ...] | None:
        return None if rows is None else tuple(compress(problem.row_names, row_mask(problem, rows)))

    return replace(options, bound="sdp", first=names(first), second=names(second))


def multiplied_rows(problem: Problem, options: Options) -> tuple[Bools, Bools]:
    """The masks of P1 and P2 in a search."""

    def mask(names: tuple[str, ...] | None, default: bool) -> Bools:
        if names is None:
            return np.full(problem.n_rows, default)
        return np.fromiter(map(set(names).__contains__, problem.row_names), bool, problem.n_rows)

    return mask(options.first, True), mask(options.second, options.lift == "full")
