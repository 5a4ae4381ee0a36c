"""What is solved, what comes of it, and whether that is right."""

import csv
import json
import math
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from pathlib import Path

from bnbsdp.model.result import relative_gap

GAP = 1e-6  # every solver is asked for this relative gap
PROOFS = ("optimal", "near_optimal", "converged", "infeasible", "unbounded")


@dataclass(frozen=True)
class Answer:
    """A status, and an optimum that is good to `tolerance`."""

    status: str
    value: float | None = None
    tolerance: float = 0.0

    @classmethod
    def published(cls, text, status="optimal", relative=GAP):
        """A value is good to its last digit. One written as an integer is exact."""
        if not text:
            return cls("infeasible") if "infeasible" in status else None
        value = float(text)
        tolerance = max(relative * abs(value), 10 * relative)
        if value.is_integer() and "e" not in text.lower():
            return cls(status, value, min(tolerance, 0.49))
        return cls(status, value, max(tolerance, 10.0 ** Decimal(text).as_tuple().exponent))


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    format: str | None
    sense: str
    answer: Answer | None = None


@dataclass(frozen=True)
class Outcome:
    status: str
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    megabytes: float | None = None
    nominal_seconds: float | None = None  # the work that bnbsdp has counted in its own process
    solutions: tuple[tuple[float, float], ...] = ()  # the seconds and the value of each one found


@dataclass(frozen=True, kw_only=True)
class Row(Outcome):
    suite: str
    file: str
    solver: str
    time_limit: float
    check: str
    sense: str = "min"

    @property
    def solved(self):
        return self.status in PROOFS and self.check != "WRONG"

    @property
    def gap(self):
        return relative_gap(self.objective, self.bound)

    @property
    def charged_seconds(self):
        """The time that counts in a mean: a file that is not solved counts as the limit."""
        return max(self.seconds, 1e-3) if self.solved else self.time_limit


def check(outcome, answer, sense):
    """A proof must agree with the answer; a stopped search must have it between solution and bound."""
    if answer is None or (outcome.status == "optimal" and outcome.objective is None):
        return "unchecked"
    if answer.value is None:
        right = outcome.status == answer.status or (
            outcome.status not in PROOFS and outcome.objective is None
        )
    elif outcome.status in PROOFS:
        right = outcome.objective is not None and abs(outcome.objective - answer.value) <= answer.tolerance
    else:
        sign = 1 if sense == "min" else -1
        objective = math.inf if outcome.objective is None else sign * outcome.objective
        bound = -math.inf if outcome.bound is None else sign * outcome.bound
        right = bound - answer.tolerance <= sign * answer.value <= objective + answer.tolerance
    return "ok" if right else "WRONG"


def implied_answer(outcome):
    """With no published value, the first proof is what the other solvers are checked against."""
    if outcome.status == "optimal" and outcome.objective is not None:
        return Answer("optimal", outcome.objective, 10 * GAP * max(1.0, abs(outcome.objective)))
    return Answer(outcome.status) if outcome.status in ("infeasible", "unbounded") else None


def append_row(path, row):
    names = [field.name for field in fields(Row)]
    with open(path, "a", newline="") as file:
        writer = csv.DictWriter(file, sorted(names, key=lambda name: name not in ("suite", "file", "solver")))
        if not file.tell():
            writer.writeheader()
        writer.writerow(asdict(row) | {"solutions": json.dumps(row.solutions)})


def read_table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def read_rows(path):
    floats = ("objective", "bound", "seconds", "megabytes", "nominal_seconds", "time_limit")
    kinds = dict.fromkeys(floats, float) | {"nodes": int, "solutions": json.loads}
    return [
        Row(**{name: kinds.get(name, str)(text) if text else None for name, text in record.items()})
        for record in read_table(path)
    ]
