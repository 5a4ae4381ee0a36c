"""bnbsdp as a sampler for dimod, whose samples are proved to be the best."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bnbsdp.interfaces.dimod_models import convert_cqm, spin_columns
from bnbsdp.interfaces.extras import needing
from bnbsdp.interfaces.solving import solve_verbosely
from bnbsdp.model.options import KEYWORDS
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

with needing("dimod"):
    import dimod

_PARAMETERS = (
    *KEYWORDS,
    "start",
    "checkpoint",
    "certificate",
    "scheduler",
    "executor",
    "callback",
    "verbose",
)


def to_problem(model: Any) -> Problem:
    """A BQM, a CQM or a binary polynomial as bnbsdp solves it, for `compare_bounds` and the like."""
    return (
        convert_cqm(model) if isinstance(model, dimod.ConstrainedQuadraticModel) else Problem.from_bqm(model)
    )


class BNBSDPSampler(dimod.Sampler, dimod.PolySampler):
    """Keywords go to `bnbsdp.solve`, and `verbose=True` shows its progress.

    A sample set holds the best solution, or the best `solutions=` of them. It is empty if the model is
    infeasible or a limit came first. Its `info` has the `status`, `bound`, `gap`, `nodes` and `seconds`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **keywords: Any) -> Any:
        problem = Problem.from_bqm(bqm)
        points, info = self._solve(problem, keywords)
        return dimod.SampleSet.from_samples_bqm(
            (points.astype(np.int8), list(problem.labels or ())), bqm, info=info
        )

    def sample_poly(self, polynomial: Any, **keywords: Any) -> Any:
        problem = Problem.from_bqm(polynomial)
        points, info = self._solve(problem, keywords)
        samples = (points.astype(np.int8), list(problem.labels or ()))
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, polynomial.energies(samples), info=info
        )

    def sample_cqm(self, cqm: Any, **keywords: Any) -> Any:
        problem, spins, labels = convert_cqm(cqm), spin_columns(cqm), list(cqm.variables)
        # The integer column of such a violation would tell copies of one sample apart.
        if problem.integer[len(labels) :].any() and keywords.get("solutions") not in (None, 1):
            raise InputError("solutions= cannot go with a soft constraint whose penalty is quadratic")
        if isinstance(start := keywords.get("start"), Mapping):
            is_spin = dict(zip(labels, spins, strict=True))
            keywords["start"] = {
                v: (value + 1) / 2 if is_spin.get(v) else value for v, value in start.items()
            }
        points, info = self._solve(problem, keywords)
        points = points[:, : len(labels)]
        samples = (np.where(spins, 2 * points - 1, points), labels)
        return dimod.SampleSet.from_samples_cqm(samples, cqm, atol=FEASIBILITY, info=info)

    def _solve(self, problem: Problem, keywords: dict[str, Any]) -> tuple[Floats, dict[str, Any]]:
        settings = self.remove_unknown_kwargs(**keywords)
        verbose = settings.pop("verbose", False)
        result = solve_verbosely(problem, settings, verbose)
        facts = result.to_dict()
        return _points(problem, result), {
            key: facts[key] for key in ("status", "bound", "gap", "nodes", "seconds")
        }


def _points(problem: Problem, result: Result) -> Floats:
    """A row for each solution, the best first."""
    labels = problem.labels or ()
    if result.solutions is None:
        points: list[Any] = [] if result.x is None else [result.x]
    else:
        points = [[entry["solution"].get(label, 0.0) for label in labels] for entry in result.solutions]
    return np.reshape(points, (len(points), len(labels)))
