"""What the search has learnt so far. All of it is sums, so the observations of many workers just add up."""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from bnbsdp.model.storage import Arrays
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.search.nodes.pseudocosts import Pseudocosts


@dataclass(slots=True, eq=False)
class History:
    pseudocosts: Pseudocosts
    work: WorkStatistics

    @classmethod
    def blank(cls, n_columns: int) -> "History":
        return cls(Pseudocosts.blank(n_columns), WorkStatistics())

    def snapshot(self) -> "History":
        return History(Pseudocosts(**asdict(self.pseudocosts)), replace(self.work))

    def since(self, snapshot: "History") -> "History":
        """The observations made after the snapshot was taken."""
        return self._plus(-1, snapshot)

    def merge(self, observations: "History") -> None:
        total = self._plus(1, observations)
        self.pseudocosts, self.work = total.pseudocosts, total.work

    def _plus(self, factor: int, other: "History") -> "History":
        def combined(own: Any, theirs: Any) -> Any:
            names = (field.name for field in fields(own))
            return replace(
                own, **{name: getattr(own, name) + factor * getattr(theirs, name) for name in names}
            )

        return History(combined(self.pseudocosts, other.pseudocosts), combined(self.work, other.work))

    def to_arrays(self) -> Arrays:
        return asdict(self.pseudocosts) | {"work": np.array(json.dumps(asdict(self.work)))}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "History":
        pseudocosts = Pseudocosts(**{field.name: arrays[field.name] for field in fields(Pseudocosts)})
        return cls(pseudocosts, WorkStatistics(**json.loads(str(arrays["work"]))))
