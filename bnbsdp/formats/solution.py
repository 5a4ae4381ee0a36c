"""Solutions in MIPLIB's format: `=obj= value`, then `name value` for each column that is not zero."""

import re

import numpy as np

from bnbsdp.formats.numbers import format_number, is_number, parse_number
from bnbsdp.formats.text import Source, quoted, split_fields
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, replacing

_REMARK = re.compile(r"(?<=\s)(#|\(obj:).*")


def write_solution(path: PathLike, problem: Problem, x: Floats) -> None:
    """Write the point `x` of the problem's columns. A model of spins gets their values, -1 and 1."""
    values = 2 * x - 1 if problem.spins else x
    lines = [f"{problem.column_names[j]} {format_number(values[j])}\n" for j in np.flatnonzero(values)]
    with replacing(path) as file:
        file.write("".join([f"=obj= {format_number(problem.objective(x))}\n", *lines]).encode())


def read_solution(path: PathLike, problem: Problem) -> Floats:
    """The point that a file gives, feasible or not. The solution files of SCIP and Gurobi read too.

    A column that is not listed is 0, and an integer column's value is rounded if it is nearly whole.
    """
    source = Source(path)
    columns = {name: j for j, name in enumerate(problem.column_names)}
    values: dict[int, float] = {}
    skipped, has_objective = None, False
    with source.locating_errors():
        for line in source.lines():
            name, text = _name_and_value(line, columns)
            if name in columns:
                value = parse_number(text)
                if values.setdefault(columns[name], value) != value:
                    raise InputError(f"column {name} has two different values")
            elif line.lower().lstrip(' \t"').startswith(("=obj=", "objective value")):
                has_objective = True
            elif name == "=infeas=":
                raise InputError("the file holds no solution: it says =infeas=")
            elif name and name[0] not in "#*`":
                skipped = source.error(f"the model has no column {quoted(name)}")
                if values or has_objective or (is_number(text) and " " not in name):  # else it is a title
                    raise skipped
    if skipped and not (values or has_objective):
        raise skipped
    x = np.zeros(problem.n_columns)
    x[list(values)] = [(value + 1) / 2 if problem.spins and value else value for value in values.values()]
    whole = np.rint(x)
    return np.where(problem.integer & (np.abs(x - whole) <= 10 * INTEGRALITY), whole, x)


def _name_and_value(line: str, columns: dict[str, int]) -> tuple[str, str]:
    """Names may hold spaces and commas."""
    line = _REMARK.sub("", line)
    for words in (line.split(), split_fields(line)):
        if (name := " ".join(words[:-1])) in columns:
            return name, words[-1]
    if words and (words[0] in columns or len(words) == 1):
        return words[0], " ".join(words[1:])
    return " ".join(words[:-1]), "".join(words[-1:])
