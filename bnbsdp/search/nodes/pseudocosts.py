"""Pseudocosts (Bénichou and others): by how much branching on each column has raised the LP bound."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.util.arrays import Floats, Ints


@dataclass(slots=True, eq=False)
class Pseudocosts:
    # Each has a row for branching down and one for up, and an entry for each column.
    trials: Floats  # how often the LP of such a child was solved
    gains: Floats  # by how much its bound rose, per unit that the column moved
    closures: Floats  # how often the child was closed at once

    @classmethod
    def blank(cls, n_columns: int) -> "Pseudocosts":
        return cls(*np.zeros((3, 2, n_columns)))

    def copy_from(self, other: "Pseudocosts", theirs: Ints, own: Ints) -> None:
        """Take over what another form of the model has shown, in which these columns had other places."""
        self.trials[:, own], self.gains[:, own] = other.trials[:, theirs], other.gains[:, theirs]
        self.closures[:, own] = other.closures[:, theirs]

    def observe(self, column: int, up: bool, distance: float, gain: float, closed: bool) -> None:
        """Learn from a child. An infeasible one with no cutoff to measure against counts as usual."""
        entry = (int(up), column)
        if gain < np.inf:
            self.gains[entry] += max(gain, 0.0) / distance
        elif self.trials[entry]:
            self.gains[entry] += self.gains[entry] / self.trials[entry]
        self.trials[entry] += 1
        self.closures[entry] += closed
