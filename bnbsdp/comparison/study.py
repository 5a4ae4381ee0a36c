"""Comparing the bounds of many files in the worker pool."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import PurePath

from bnbsdp.comparison.compare import comparisons
from bnbsdp.comparison.results import Comparison
from bnbsdp.comparison.settings import Settings
from bnbsdp.formats.reading import read
from bnbsdp.formats.text import ReadingStopped
from bnbsdp.model.events import Stage
from bnbsdp.runtime.batch import Lost, run_batch
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.errors import InputError


@dataclass(frozen=True, slots=True)
class Job:
    path: str
    name: str
    settings: Settings
    optimum: float | None = None
    format: str | None = None
    sense: str | None = None
    vartype: str | None = None


def short_names(paths: Sequence[str]) -> list[str]:
    """Each file's name, or its path as given where different files share a name."""
    uses = Counter(PurePath(path).name for path in set(paths))
    return [name if uses[name := PurePath(path).name] == 1 and name else path for path in paths]


class Study:
    """`rows` holds the comparison of each finished job, by its position."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.rows: dict[int, Comparison] = {}
        self._growing: deque[Comparison] = deque(maxlen=1)

    def run(self, workers: int | None, finished: Callable[[Comparison], object], budget: Budget) -> None:
        # A worker cannot read this process's standard input or its other descriptors.
        private = any(job.path == "-" or job.path.startswith(("/dev/stdin", "/dev/fd/")) for job in self.jobs)
        at_home = private or workers == 1 or len(self.jobs) == 1
        compare = self._compare_here if at_home else compare_file
        budget.emit(Stage("files", 0, len(self.jobs)))
        with (
            closing(run_batch(compare, self.jobs, 1 if at_home else workers, budget)) as rows,
            suppress(ReadingStopped),
        ):
            for index, row in rows:
                if isinstance(row, Lost):
                    row = Comparison(
                        self.jobs[index].name, error="its worker died twice, perhaps for lack of memory"
                    )
                self._growing.clear()
                self.rows[index] = row
                finished(row)
                budget.emit(Stage("files", len(self.rows), len(self.jobs)))

    def in_order(self) -> list[Comparison]:
        return [row for _, row in sorted(self.rows.copy().items())]

    def unfinished(self) -> list[Comparison]:
        """The levels that this process has of the file that it is working on."""
        return list(self._growing)

    def _compare_here(self, job: Job, budget: Budget) -> Comparison:
        return compare_file(job, budget, self._growing)


def compare_file(job: Job, budget: Budget, growing: deque[Comparison] | None = None) -> Comparison:
    """Whatever goes wrong with one file becomes its `error`, so that the others go on."""
    growing = deque(maxlen=1) if growing is None else growing
    try:
        problem = read(job.path, job.format, job.sense, budget, vartype=job.vartype)
        growing.extend(comparisons(job.name, problem, job.optimum, job.settings, budget))
    except ReadingStopped:
        raise
    except InputError as error:
        return Comparison(job.name, error=str(error))
    except Exception as error:
        return Comparison(job.name, error=f"{job.path}: failed with {type(error).__name__}: {error}")
    return growing[-1]
