"""What a comparison of bounds returns. Values are in the model's own sense."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from bnbsdp import __version__
from bnbsdp.comparison.digits import shown_bound, shown_share
from bnbsdp.util.display import MISSING, number, printable, render_html, text_table

# The levels that are computed unless others are asked for.
LEVELS: tuple[str, ...] = ("lp", "lift", "shor", "m+box", "m+full", "m+cuts")
# All levels, each after those that it contains.
ALL_LEVELS = ("lp", "lp+cuts", "lift", "shor", "m+chosen", "m+box", "m+full", "m+cuts")
LINEAR_LEVELS = ALL_LEVELS[:3]
# The choices of `bound` that are compared as searches.
SEARCHES = ("lp", "sdp")

# The value of a point that misses its constraints by more than this is no estimate worth printing.
SHOWN_VIOLATION = 2e-3
UNFINISHED_LEGEND = (
    ">=, <=: unfinished. The figure is a valid bound, but the level's own value may be far stronger."
)
BORROWED_LEGEND = "(from ...): the bound of that weaker level stands in, and says nothing about this one."


class LevelStatus(StrEnum):
    """How far a level got. Each member equals its text.

    | Status | Meaning |
    |---|---|
    | `converged` | `value` is close to the relaxation's optimum; for `lp+cuts`, the cuts have ended |
    | `time_limit`, `memory_limit`, `interrupted` | It was stopped, and the optimum may be far stronger |
    | `stalled` | It made no more progress; or it cannot be computed, and the LP's bound stands in |
    | `infeasible`, `unbounded` | The relaxation is, and has no value |

    Close means that `value` and `estimate` agree to 0.5% of the LP's gap, or to 1e-4 of the value if no gap
    is known, and that `violation` is below 0.002 (0.02 for `m+cuts`). Small models get many more digits. A
    level that could not end one step within its time is not started.
    """

    CONVERGED = "converged"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    STALLED = "stalled"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, slots=True)
class LevelBound:
    """One level of a `Comparison`.

    Attributes:
        value: A valid bound, whatever the status. It is neither rounded to an integer nor clipped to the best
            known value. None if the relaxation is infeasible or unbounded.
        status: How far the level got.
        gap_closed: `(value - lp) / (best known - lp)`: 0 is no better than the LP, and 1 leaves no gap. None
            where there is no gap or no solution.
        seconds: The time taken.
        estimate: The value of the relaxation's last point, charged for the constraints that it misses. Once
            `violation` is small, the relaxation's optimum lies about between this and `value`.
        violation: That point's distance to the constraint that it misses most.
        engine: The last engine that worked on it. None if none ran.
        rounds: The rounds in which violated constraints were added.
        constraints: The constraints held at the end.
        taken_from: The weaker level whose bound stands in, because this one did not get past it; or None. In
            JSON it is `from`.
        recovered: Whether it bounds the model with its products recovered.
        finished: Whether the status is `converged`, `infeasible` or `unbounded`.
    """

    value: float | None
    status: LevelStatus
    gap_closed: float | None
    seconds: float
    estimate: float | None = None
    violation: float | None = None
    engine: str | None = None
    rounds: int | None = None
    constraints: int | None = None
    taken_from: str | None = None
    recovered: bool = False

    @property
    def finished(self) -> bool:
        return self.status in (LevelStatus.CONVERGED, LevelStatus.INFEASIBLE, LevelStatus.UNBOUNDED)

    @property
    def doubt(self) -> float | None:
        """About how far `value` is from the relaxation's optimum."""
        return None if self.value is None or self.estimate is None else abs(self.estimate - self.value)

    def to_dict(self) -> dict[str, Any]:
        return {"from" if key == "taken_from" else key: value for key, value in asdict(self).items()}


@dataclass(frozen=True, slots=True)
class SearchRun:
    """One search of `compare_bounds(..., solve=True)`.

    Attributes:
        status: How it ended, as in `Result`.
        objective: The value of its best solution, or None.
        bound: Its last bound, or None.
        nodes: The nodes evaluated.
        seconds: The time taken.
        sdp_nodes: The nodes that an SDP bounded.
    """

    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float
    sdp_nodes: int = 0


@dataclass(frozen=True, slots=True)
class Sizes:
    """The size of a model.

    Attributes:
        columns: All columns.
        binary_columns: The 0-1 columns.
        rows: All rows.
        nonzeros: The rows' coefficients that are not 0.
        product_terms: The products of two binary columns.
    """

    columns: int
    binary_columns: int
    rows: int
    nonzeros: int
    product_terms: int


@dataclass(frozen=True, repr=False)
class Comparison:
    """The bounds of one model, in its own sense. `comparison["m+box"]` is one level.

    It prints as a table, also in a notebook. The table shows only the digits that are known. It puts `>=` or
    `<=` before an unfinished figure, and `(from lift)` after a borrowed one.

    Attributes:
        file: The model's name.
        sense: `"min"` or `"max"`.
        best_known: The value of the best known solution, or None.
        proved: Whether `best_known` is the optimum; if that is None, whether there is proved to be none.
        bounds: The levels by name.
        solve: With `solve=True`, the searches under `"lp"` and `"sdp"`.
        notes: Remarks, such as which model was bounded and why a level was skipped.
        error: In a study of files, why this one could not be read or bounded.
        lp_gap: The distance from the LP's bound to `best_known`.
        sizes: Of the model as it was given.
        lifted_sizes: Of the model that the levels from `lift` on bound.
        options: The settings of the comparison.
        version: The version of bnbsdp.
    """

    file: str
    sense: str | None = None
    best_known: float | None = None
    proved: bool = False
    bounds: dict[str, LevelBound] = field(default_factory=dict)
    solve: dict[str, SearchRun] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    error: str | None = None
    lp_gap: float | None = None
    sizes: Sizes | None = None
    lifted_sizes: Sizes | None = None
    options: dict[str, Any] = field(default_factory=dict)
    version: str = __version__

    def __getitem__(self, level: str) -> LevelBound:
        return self.bounds[level]

    def __iter__(self) -> Iterator[str]:
        return iter(self.bounds)

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp bounds --json` prints for one file."""
        if self.error is not None:
            return {"file": self.file, "error": self.error}
        document = asdict(self) | {"bounds": {name: level.to_dict() for name, level in self.bounds.items()}}
        return {key: value for key, value in document.items() if key != "error" and (key != "solve" or value)}

    def search(self, bound: str) -> SearchRun | None:
        """The search with this bound. One that was to use SDPs and did without is no figure for them."""
        if (run := self.solve.get(bound)) is None or bound != "sdp" or run.sdp_nodes:
            return run
        # Only finished nodes are counted, so a search that was stopped at its root shows none.
        # `Status` has the same words, but its module would make `bnbsdp --help` load numpy.
        is_stopped = run.status in (LevelStatus.TIME_LIMIT, LevelStatus.MEMORY_LIMIT, LevelStatus.INTERRUPTED)
        return run if is_stopped and not run.nodes else None

    @property
    def heading(self) -> str:
        if self.error is not None:
            return f"{self.file}: error: {self.error}"
        if self.best_known is None:
            return f"{self.file}: {self.sense}, {'no optimum' if self.proved else 'no solution known'}"
        standing = "optimum" if self.proved else "best known"
        return f"{self.file}: {self.sense}, {standing} {number(self.best_known)}"

    def bound_text(self, name: str) -> str:
        """The digits of a level's value that are known, marked if it is unfinished or borrowed."""
        if (level := self.bounds.get(name)) is None or level.value is None:
            return MISSING if level is None or not level.finished else str(level.status)
        text = shown_bound(level.value, level.doubt, None if level.finished else self.sense)
        return text if level.taken_from is None else f"{text} (from {level.taken_from})"

    def share_text(self, name: str) -> str:
        """The same for the share of the gap that it closes."""
        if (level := self.bounds.get(name)) is None or level.gap_closed is None or not self.lp_gap:
            return str(level.status) if level and level.status is LevelStatus.INFEASIBLE else MISSING
        text = shown_share(level.gap_closed, (level.doubt or 0.0) / self.lp_gap, level.finished)
        return text if level.taken_from is None else f"{text} (from {level.taken_from})"

    @property
    def legend(self) -> list[str]:
        """What the marks in its tables mean."""
        levels = [level for level in self.bounds.values() if level.value is not None]
        used = any(not level.finished for level in levels), any(level.taken_from for level in levels)
        return [line for line, shown in zip((UNFINISHED_LEGEND, BORROWED_LEGEND), used, strict=True) if shown]

    def tables(self) -> list[tuple[list[tuple[object, ...]], str]]:
        """The levels, and the searches if there are any: rows under a header, and the columns' alignment."""
        levels: list[tuple[object, ...]] = [
            ("level", "bound", "gap closed", "estimate", "violation", "seconds", "status")
        ]
        for name, level in self.bounds.items():
            estimate = MISSING
            if level.estimate is not None and (level.finished or (level.violation or 0) <= SHOWN_VIOLATION):
                estimate = shown_bound(level.estimate, (level.doubt or 0) / 10)
            violation = f"{level.violation:.0e}" if level.violation else number(level.violation)
            figures = self.bound_text(name), self.share_text(name), estimate, violation
            levels.append((name, *figures, f"{level.seconds:.2f}", level.status))
        kind = "plain search" if self.options.get("plain") else "search"
        searches: list[tuple[object, ...]] = [(kind, "objective", "bound", "nodes", "seconds", "status")]
        for name in self.solve:
            if (run := self.search(name)) is None:
                searches.append((name, *[MISSING] * 4, "no SDP ran"))
                continue
            values = number(run.objective), number(run.bound, 8)
            searches.append((name, *values, run.nodes, f"{run.seconds:.2f}", run.status))
        return [table for table in [(levels, "<>>>>><"), (searches, "<>>>><")] if len(table[0]) > 1]

    def __repr__(self) -> str:
        tables = (text_table(*table) for table in self.tables())
        return "\n".join([printable(self.heading), *tables, *self.legend])

    def _repr_html_(self) -> str:
        return render_html("notebook_comparison.html", comparison=self)
