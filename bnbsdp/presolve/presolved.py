"""A reduced model, and the way back from its points to those of the original."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnbsdp.model.bits import Bits
from bnbsdp.model.parameters.presolve import PresolveParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import PresolveReason, Substitution
from bnbsdp.model.storage import Arrays, as_section, problem_from_arrays, problem_to_arrays, section
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import ONE, Terms
from bnbsdp.util.arrays import Bools, Floats, Ints

BITS = "bits"  # the rule of the steps that write columns as sums of new ones
# The rule of the step that adds columns for long products. It restores nothing: each new column is 1 where
# the polynomial that it owns is positive.
CONJUNCTION = "conjunction"
# The rule of the steps that set each column to 1 where its polynomial is positive, and else to 0.
THRESHOLD = "threshold"


@dataclass(frozen=True, slots=True)
class Step:
    """A postsolve step: each of `columns` becomes the polynomial that it owns in `terms`.

    Columns have their original numbers. `rule` names the reduction.
    """

    rule: str
    columns: Ints
    terms: Terms
    factors: Ints | None = None  # for certificates: the columns that decide each one's value, padded with ONE

    def apply(self, x: Floats) -> None:
        values = np.bincount(self.terms.owner, self.terms.values(x), len(x))[self.columns]
        x[self.columns] = values > 0 if self.rule == THRESHOLD else values

    def substitutions(self) -> Iterator[Substitution]:
        terms: dict[int, list[tuple[int, int, float]]] = {column: [] for column in self.columns.tolist()}
        for column, i, j, weight in zip(*(part.tolist() for part in self.terms), strict=True):
            terms[column].append((i, j, weight))
        factors = [[]] * len(terms) if self.factors is None else self.factors.tolist()
        for (column, own), decisive in zip(terms.items(), factors, strict=True):
            yield Substitution(column, tuple(own), tuple(j for j in decisive if j != ONE))


@dataclass(frozen=True, eq=False)
class Presolved:
    """A minimising problem with the original's optimum, times the original's `sign`.

    Each of its feasible points restores to a feasible point of the original with the same objective.
    """

    problem: Problem
    columns: Ints  # the original number of each column
    rows: Ints  # that of each row; a row that holds the bounds of the removed column j has -1 - j
    integer: Bools  # of the original columns, and then of the `n_bits` that presolve has added
    steps: tuple[Step, ...] = ()
    recovered_columns: int = 0
    infeasible: bool = False  # if so, `problem` means nothing
    centred: bool = False  # if so, its objective leaves out the original's `fixed_terms`
    parameters: PresolveParameters = field(default_factory=PresolveParameters)  # for the reductions
    n_bits: int = 0
    dual_reductions: bool = True  # as in `Options`, for the reductions
    # Where one-hot sets gave way to a partition: the original number of each item's column for each class.
    one_hot: Ints | None = None

    @classmethod
    def unchanged(cls, problem: Problem) -> "Presolved":
        columns, rows = np.arange(problem.n_columns), np.arange(problem.n_rows)
        return cls(problem.minimising(), columns, rows, problem.integer)

    @cached_property
    def entries(self) -> Entries:
        return Entries(self.problem)

    @property
    def places(self) -> Ints:
        """For each original column that is left, its number in `problem`."""
        return np.searchsorted(self.columns, np.arange(len(self.integer)))

    def restore(self, x: Floats) -> Floats:
        """The point of the original model that `x` stands for."""
        point = np.zeros(len(self.integer))
        point[self.columns] = x
        if self.one_hot is not None and (partition := self.problem.partition) and not partition.violation(x):
            point[self.one_hot[np.arange(partition.n_items), partition.labels(x)]] = 1
        _undo(self.steps, point)
        # Only rounding noise goes: the point of a relaxation stays fractional.
        whole = np.rint(point)
        point = np.where(self.integer & (np.abs(point - whole) < INTEGRALITY), whole, point) + 0.0
        return point[: len(point) - self.n_bits]

    def reduce(self, x: Floats) -> Floats | None:
        """The feasible point of `problem` that agrees with the original's `x` in the kept columns, if any."""
        x = np.pad(x, (0, self.n_bits))
        for k, step in enumerate(self.steps):
            if step.rule == BITS:
                terms = step.terms.select(step.terms.first != ONE)
                lower = _undo(self.steps[: k + 1], np.zeros(len(x)))
                x[terms.first] = Bits(terms.owner, terms.weight).encoded(x - lower)
            elif step.rule == CONJUNCTION:
                x += np.bincount(step.terms.owner, step.terms.values(x), len(x)) > 0
        x = x - _undo(self.steps, np.zeros(len(x)))
        point: Floats = x[self.columns]
        if self.one_hot is not None and self.problem.partition:
            point = self.problem.partition.point(x[self.one_hot].argmax(axis=1))
        return point if not self.infeasible and self.problem.is_feasible(point) else None

    @property
    def reason(self) -> PresolveReason:
        """What a certificate records of a presolve under `Options.provable`."""
        fixed = np.flatnonzero((self.problem.lower == self.problem.upper) & (self.problem.partition is None))
        substitutions = tuple(each for step in self.steps for each in step.substitutions())
        return PresolveReason(substitutions, np.maximum(self.rows, -1), int(fixed[0]) if len(fixed) else None)

    def to_arrays(self) -> Arrays:
        arrays = as_section("problem", problem_to_arrays(self.problem))
        for name in ("columns", "rows", "integer", "recovered_columns", "infeasible", "centred", "n_bits"):
            arrays[name] = np.asarray(getattr(self, name))
        if self.one_hot is not None:
            arrays["one_hot"] = self.one_hot
        arrays["rules"] = np.array([step.rule for step in self.steps], dtype=str)
        for k, step in enumerate(self.steps):
            arrays |= as_section(f"step{k}", {"columns": step.columns, **step.terms._asdict()})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Presolved":
        def step(k: int, rule: str) -> Step:
            terms = Terms(*(arrays[f"step{k}.{name}"] for name in Terms._fields))
            return Step(rule, arrays[f"step{k}.columns"], terms)

        return cls(
            problem_from_arrays(section("problem", arrays)),
            arrays["columns"],
            arrays["rows"],
            arrays["integer"],
            tuple(step(k, rule) for k, rule in enumerate(arrays["rules"].tolist())),
            int(arrays["recovered_columns"]),
            bool(arrays["infeasible"]),
            bool(arrays.get("centred", False)),
            n_bits=int(arrays.get("n_bits", 0)),
            one_hot=arrays.get("one_hot"),
        )


def _undo(steps: tuple[Step, ...], point: Floats) -> Floats:
    """Apply the steps to the point in place, the last one first."""
    for step in reversed(steps):
        step.apply(point)
    return point
