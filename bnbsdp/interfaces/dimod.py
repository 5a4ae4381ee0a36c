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
    """Convert a model of dimod, for `compare_bounds` and the like.

    Args:
        model: A `BinaryQuadraticModel`, a `ConstrainedQuadraticModel` or a `BinaryPolynomial`.

    Returns:
        The model as bnbsdp solves it. In a constrained model, a spin s becomes the 0-1 column (s + 1) / 2,
        and each soft constraint adds a column for its violation.

    Raises:
        InputError: It is none of these, or `sample_cqm` would refuse it.
    """
    return (
        convert_cqm(model) if isinstance(model, dimod.ConstrainedQuadraticModel) else Problem.from_bqm(model)
    )


class BNBSDPSampler(dimod.Sampler, dimod.PolySampler):
    """A sampler for dimod whose samples are proved to be the best. It needs the extra `bnbsdp[dimod]`.

    Its methods take the keywords of `bnbsdp.solve` but for `lazy`, `priorities`, `first` and `second`.
    `verbose=True` shows the log. `lazy` is refused. Any other keyword is ignored with a warning, as is usual
    in dimod.

    A sample set holds the best solution, or the best `solutions=` of them. It is empty if the model is
    infeasible, or if a limit came before any solution. Its `info` has the `status`, `bound`, `gap`, `nodes`
    and `seconds` of the `Result`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **keywords: Any) -> Any:
        """Minimise a binary quadratic model. dimod's `sample_qubo` and `sample_ising` call this.

        Args:
            bqm (dimod.BinaryQuadraticModel): The model, over 0-1 variables or spins.
            **keywords: See the class.

        Returns:
            (dimod.SampleSet): The best samples.
        """
        problem = Problem.from_bqm(bqm)
        points, info = self._solve(problem, keywords)
        return dimod.SampleSet.from_samples_bqm(
            (points.astype(np.int8), list(problem.labels or ())), bqm, info=info
        )

    def sample_poly(self, polynomial: Any, **keywords: Any) -> Any:
        """Minimise a polynomial of any degree.

        Args:
            polynomial (dimod.BinaryPolynomial): The polynomial, over 0-1 variables or spins.
            **keywords: See the class.

        Returns:
            (dimod.SampleSet): The best samples.
        """
        problem = Problem.from_bqm(polynomial)
        points, info = self._solve(problem, keywords)
        samples = (points.astype(np.int8), list(problem.labels or ()))
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, polynomial.energies(samples), info=info
        )

    def sample_cqm(self, cqm: Any, **keywords: Any) -> Any:
        """Minimise a constrained quadratic model.

        Args:
            cqm (dimod.ConstrainedQuadraticModel): The model. Soft constraints may have either penalty. Under
                a quadratic one, the constraint's numbers must be multiples of one step, as decimals are.
            **keywords: See the class.

        Returns:
            (dimod.SampleSet): The best samples.

        Raises:
            InputError: A product has a continuous factor; or a quadratic penalty has no such step, or comes
                with several `solutions`.
        """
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
        if keywords.get("lazy") is not None:  # to ignore it would solve another model
            raise InputError("the sampler takes no lazy rows; call bnbsdp.solve on to_problem(model)")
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
