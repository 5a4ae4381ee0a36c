"""What `explain` returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from bnbsdp.util.display import html_table, number, text_table


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Rows and column bounds that no point meets, with integer columns kept whole. It prints as a table.

    Attributes:
        status: `"infeasible"`, `"feasible"`, or the limit that came before either was known.
        rows: The names of the rows.
        bounds: The names of the columns whose bounds take part. A binary column's 0 and 1 count as bounds,
            unless it is a factor of a product.
        minimal: Whether it is proved that none can be left out. Over unbounded integers that proof may fail.
        seconds: The time taken.
        limits: The lower and upper limit of each of `rows`, and then of `bounds`.
    """

    status: str
    rows: list[str] = field(default_factory=list)
    bounds: list[str] = field(default_factory=list)
    minimal: bool = False
    seconds: float = 0.0
    limits: list[tuple[float, float]] = field(default_factory=list, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp explain --json` prints."""
        members = {"rows": list(self.rows), "bounds": list(self.bounds), "minimal": self.minimal}
        return {"status": self.status, **members, "seconds": round(self.seconds, 3)}

    def __str__(self) -> str:
        return "\n\n".join(filter(None, (text_table(self._members(), "<<<"), self._verdict())))

    def _repr_html_(self) -> str:
        return html_table([*self._members(), ("", self._verdict(), "")], "<<<")

    def _members(self) -> list[tuple[str, str, str]]:
        named = [("row", name) for name in self.rows] + [("bounds", name) for name in self.bounds]
        return [(*member, _range(*limits)) for member, limits in zip(named, self.limits, strict=True)]

    def _verdict(self) -> str:
        if self.status == "feasible":
            return "feasible: the model has a solution, so there is nothing to explain"
        if self.status != "infeasible":
            return f"{self.status}: it is not known whether the model has a solution"
        members = f"{len(self.rows)} row(s) and the bounds of {len(self.bounds)} column(s)"
        needed = "None can be left out." if self.minimal else "Some may not be needed."
        return f"infeasible: no solution meets these {members}.\n{needed}"


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {number(lower)}"
    if math.isinf(lower) or math.isinf(upper):
        return f"<= {number(upper)}" if math.isinf(lower) else f">= {number(lower)}"
    return f"from {number(lower)} to {number(upper)}"
