"""Plain arrays by name, which `numpy.savez` stores without pickling, and a `Problem` as such arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem

Arrays = dict[str, NDArray[Any]]

VECTORS = ("cost", "row_lower", "row_upper", "lower", "upper", "integer", "pairs", "pair_cost")
SCALARS = ("sense", "constant", "name")
NAMES = ("column_names", "row_names")
CSR_PARTS = ("data", "indices", "indptr")


def as_section(name: str, arrays: Arrays) -> Arrays:
    """The arrays under the keys `name.key`, so that they can be stored beside others."""
    return {f"{name}.{key}": array for key, array in arrays.items()}


def section(name: str, arrays: Arrays) -> Arrays:
    """The arrays that `as_section` was given."""
    return {key.removeprefix(f"{name}."): arrays[key] for key in arrays if key.startswith(f"{name}.")}


def problem_to_arrays(problem: Problem) -> Arrays:
    """All but the labels and notes, which belong to the model as the user gave it."""
    arrays = {field: np.asarray(getattr(problem, field)) for field in VECTORS + SCALARS}
    arrays |= {field: np.array(getattr(problem, field), dtype=str) for field in NAMES}
    for field in ("matrix", "pair_matrix"):
        arrays |= {f"{field}.{part}": getattr(getattr(problem, field), part) for part in CSR_PARTS}
    if len(problem.inherited_tolerance):
        arrays["inherited_tolerance"] = problem.inherited_tolerance
    if problem.partition:
        arrays |= as_section("partition", problem.partition.to_arrays())
    return arrays


def problem_from_arrays(arrays: Arrays) -> Problem:
    fields: dict[str, Any] = {field: arrays[field] for field in VECTORS}
    fields |= {field: arrays[field].item() for field in SCALARS}
    fields |= {field: tuple(arrays[field].tolist()) for field in NAMES}
    for field, width in (("matrix", len(fields["cost"])), ("pair_matrix", len(fields["pairs"]))):
        parts = tuple(arrays[f"{field}.{part}"] for part in CSR_PARTS)
        fields[field] = sparse.csr_array(parts, shape=(len(fields["row_lower"]), width))
    if partition := section("partition", arrays):
        fields["partition"] = Partition.from_arrays(partition)
    return Problem(**fields, inherited_tolerance=arrays.get("inherited_tolerance", np.empty(0)))
