"""Comparing models by what they hold."""

from pathlib import Path

import numpy as np

DIALECTS = Path(__file__).parent.parent / "data" / "dialects"


def contents(problem):
    """Everything but the names and notes, as plain lists."""
    arrays = ("cost", "row_lower", "row_upper", "lower", "upper", "integer", "pairs", "pair_cost")
    return {
        **{name: getattr(problem, name).tolist() for name in arrays},
        **{name: getattr(problem, name).toarray().tolist() for name in ("matrix", "pair_matrix")},
        **{name: getattr(problem, name) for name in ("sense", "constant", "spins")},
    }


def binary_points(size):
    return ((np.arange(2**size)[:, None] >> np.arange(size)) & 1).astype(float)
