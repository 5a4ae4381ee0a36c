"""Turning a Pyomo model into a `Problem`."""

import math
from typing import Any

from bnbsdp.interfaces.expressions import ColumnSpec, Expression, RowSpec, gathered
from bnbsdp.interfaces.extras import needing
from bnbsdp.model.problem import Problem
from bnbsdp.util.errors import InputError

with needing("pyomo"):
    import pyomo.core as core
    from pyomo.repn import generate_standard_repn

# Any other active component, such as an SOS, a disjunction or a logical constraint, would be left out.
_UNDERSTOOD = (
    *(core.Block, core.Constraint, core.Objective, core.Var, core.BooleanVar, core.Expression, core.Param),
    *(core.Set, core.SetOf, core.RangeSet, core.Suffix, core.BuildAction, core.BuildCheck),
    core.ExternalFunction,
)
# Pyomo's networks are left active after their arcs have been expanded into constraints.
_INERT = ("Port",)


def convert_pyomo(model: Any) -> tuple[Problem, list[Any], bool]:
    """The problem, the Pyomo variable of each of its columns, and whether the model has an objective."""
    if not hasattr(model, "component_data_objects") or not model.is_constructed():
        raise InputError("expected a concrete Pyomo model; an abstract one needs create_instance()")
    _refuse_unknown_components(model)
    objectives = list(model.component_data_objects(core.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives: deactivate all but one")
    reader = _ExpressionReader()
    objective = reader.read(objectives[0].expr, objectives[0].name) if objectives else Expression()
    rows = []
    for constraint in model.component_data_objects(core.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        name = constraint.name
        rows.append(RowSpec(name, reader.read(body, name), *_limits(lower, upper)))
    sense = "max" if objectives and objectives[0].sense == core.maximize else "min"
    columns = [_column(variable) for variable in reader.variables]
    return (
        gathered(columns, objective, rows, sense=sense, name=model.name),
        reader.variables,
        bool(objectives),
    )


class _ExpressionReader:
    """Gives each variable a column when it is first met. Fixed variables and parameters become numbers."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}

    def read(self, expression: Any, name: str) -> Expression:
        parts = generate_standard_repn(expression, quadratic=True)
        if parts.nonlinear_expr is not None:
            raise InputError(f"{name} is neither linear nor quadratic, which is not supported")
        terms = zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True)
        products = [(self._column(x), self._column(y), weight) for (x, y), weight in terms]
        return Expression(
            parts.constant, list(map(self._column, parts.linear_vars)), parts.linear_coefs, products
        )

    def _column(self, variable: Any) -> int:
        column = self._columns.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column


def _refuse_unknown_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if kind not in _UNDERSTOOD and kind.__name__ not in _INERT:
            for component in model.component_data_objects(kind, active=True):
                advice = "transform it into linear constraints first"
                raise InputError(f"{component.name} is a {kind.__name__}, which is not supported: {advice}")


def _column(variable: Any) -> ColumnSpec:
    integer = variable.is_integer()
    if not integer and not variable.is_continuous():
        raise InputError(f"the domain of {variable.name} is neither an interval nor a range of integers")
    return ColumnSpec(variable.name, *_limits(*variable.bounds), integer)


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
