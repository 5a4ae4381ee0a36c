"""What the search has learnt so far. All of it is sums, so the observations of many workers just add up."""

from dataclasses import astuple, dataclass

import numpy as np

from bnbsdp.model.storage import Arrays
from bnbsdp.relaxations.selection import WorkStatistics
from bnbsdp.util.arrays import Floats


@dataclass(slots=True, eq=False)
class Pseudocosts:
    # Each has a row for branching down and one for up, and an entry for each column.
    trials: Floats  # how often the LP of such a child was solved
    gains: Floats  # by how much its bound rose, per unit that the column moved
    closures: Floats  # how often the child was closed at once
    work_statistics: WorkStatistics

    @classmethod
    def blank(cls, n_columns: int) -> "Pseudocosts":
        trials, gains, closures = np.zeros((3, 2, n_columns))
        return cls(trials, gains, closures, WorkStatistics())

    def observe(self, column: int, up: bool, distance: float, gain: float, closed: bool) -> None:
        """Learn from a child. An infeasible one with no cutoff to measure against counts as usual."""
        place = (int(up), column)
        if gain < np.inf:
            self.gains[place] += max(gain, 0.0) / distance
        elif self.trials[place]:
            self.gains[place] += self.gains[place] / self.trials[place]
        self.trials[place] += 1
        self.closures[place] += closed

    def snapshot(self) -> "Pseudocosts":
        return self.from_arrays(self.to_arrays())

    def since(self, snapshot: "Pseudocosts") -> "Pseudocosts":
        """The observations made after the snapshot was taken."""
        earlier = snapshot.to_arrays()
        return self.from_arrays({name: part - earlier[name] for name, part in self.to_arrays().items()})

    def merge(self, observations: "Pseudocosts") -> None:
        self.trials += observations.trials
        self.gains += observations.gains
        self.closures += observations.closures
        self.work_statistics = WorkStatistics(
            *np.add(astuple(self.work_statistics), astuple(observations.work_statistics)).tolist()
        )

    def to_arrays(self) -> Arrays:
        branching = np.stack([self.trials, self.gains, self.closures])
        return {"branching": branching, "ledger": np.array(astuple(self.work_statistics))}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Pseudocosts":
        trials, gains, closures = np.array(arrays["branching"])
        return cls(trials, gains, closures, WorkStatistics(*arrays["ledger"].tolist()))
