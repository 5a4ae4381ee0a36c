"""What a comparison of bounds is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass

from bnbsdp.comparison.results import LEVELS
from bnbsdp.model.options import EngineChoice, checked_options
from bnbsdp.util.errors import InputError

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

    def __post_init__(self) -> None:
        checked_options(engine=self.engine, time_limit=self.time_limit)
        names = self.levels.split(",") if isinstance(self.levels, str) else self.levels
        levels = tuple(dict.fromkeys(str(name).strip().lower() for name in names))
        for level in levels or [""]:
            if level not in LEVELS:
                raise InputError(f"unknown level {level!r}: choose from {', '.join(LEVELS)}")
        if self.presolve and self.products is False:
            raise InputError("presolve recovers products by itself, so it cannot go with no products")
        object.__setattr__(self, "levels", levels)
