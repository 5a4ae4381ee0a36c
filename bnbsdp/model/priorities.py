"""Branching priorities: among the columns that could be branched on, only the highest are considered."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.solutions import columns_by_key
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.errors import InputError


def with_priorities(options: Options, problem: Problem, priorities: Any) -> Options:
    """The options with the user's dict by name or label, checked. Names last through presolve."""
    if priorities is None:
        return options
    if options.plain:
        raise InputError("a plain search has no priorities")
    if not hasattr(priorities, "items"):
        raise InputError(f"priorities must be a dict by column name or label, not {priorities!r:.80}")
    column_of, by_name = columns_by_key(problem), {}
    for key, value in priorities.items():
        if key not in column_of:
            raise InputError(f"priorities names {key!r}, which is no column of the model")
        if not isinstance(value, Real) or math.isnan(value):
            raise InputError(f"the priority of {key!r} must be a number, not {value!r}")
        by_name[problem.column_names[column_of[key]]] = float(value)
    return replace(options, priorities=by_name or None)


def priorities_of(problem: Problem, options: Options) -> Floats | None:
    """One for each column of the searched model."""
    if options.priorities is None:
        return None
    return np.array([options.priorities.get(name, 0.0) for name in problem.column_names])


def foremost(columns: Ints, priorities: Floats | None) -> Ints:
    """Those of the columns that have the highest priority among them."""
    if priorities is None or not len(columns):
        return columns
    return np.asarray(columns[priorities[columns] == priorities[columns].max()])
