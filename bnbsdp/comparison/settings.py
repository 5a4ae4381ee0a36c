"""What a comparison of bounds is asked to do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bnbsdp.comparison.results import ALL_LEVELS, LEVELS
from bnbsdp.model.options import EngineChoice, checked_options
from bnbsdp.util.errors import InputError

if TYPE_CHECKING:
    from bnbsdp.model.chosen_rows import Rows

# Seconds for each level unless the user says otherwise: the lifted LP of a large model would take hours.
DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    levels: Sequence[str] = LEVELS
    engine: EngineChoice = "auto"
    time_limit: float | None = DEFAULT_TIME_LIMIT  # for each level and each search
    presolve: bool = False
    products: bool | None = None  # whether to bound the model with its products recovered; None: if it pays
    solve: bool = False
    plain: bool = False  # whether the searches are the paper's algorithm alone
    first: "Rows | None" = None  # P1 and P2 of the level m+chosen, and of the search with SDP bounds
    second: "Rows | None" = None

    def __post_init__(self) -> None:
        checked_options(engine=self.engine, time_limit=self.time_limit, plain=self.plain)
        names = self.levels.split(",") if isinstance(self.levels, str) else self.levels
        levels = tuple(dict.fromkeys(str(name).strip().lower() for name in names))
        for level in levels or [""]:
            if level not in ALL_LEVELS:
                raise InputError(f"unknown level {level!r}: choose from {', '.join(ALL_LEVELS)}")
        if self.presolve and self.products is False:
            raise InputError("presolve recovers products by itself, so it cannot go with no products")
        if self.plain and not self.solve:
            raise InputError("plain says how the searches run, so it needs solve")
        for name in ("first", "second"):
            if isinstance(rows := getattr(self, name), Iterable) and not isinstance(rows, str):
                object.__setattr__(self, name, tuple(rows))  # they are read more than once
        chosen = self.first is not None or self.second is not None
        if "m+chosen" in levels and not chosen:
            raise InputError("the level m+chosen needs first or second, to say which rows it multiplies")
        object.__setattr__(self, "levels", levels + ("m+chosen",) * (chosen and "m+chosen" not in levels))

    def options(self) -> dict[str, Any]:
        """What a result records of these settings."""
        plain = {
            name: getattr(self, name) for name in ("engine", "time_limit", "presolve", "products", "plain")
        }
        rows = {"first": self.first, "second": self.second}
        return plain | {k: ",".join(map(str, v)) if isinstance(v, tuple) else v for k, v in rows.items()}
