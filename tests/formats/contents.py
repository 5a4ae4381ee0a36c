"""Comparing models by what they hold."""


def contents(problem):
    """Everything but the names and notes, as plain lists."""
    arrays = ("cost", "row_lower", "row_upper", "lower", "upper", "integer", "pairs", "pair_cost")
    return {
        **{name: getattr(problem, name).tolist() for name in arrays},
        **{name: getattr(problem, name).toarray().tolist() for name in ("matrix", "pair_matrix")},
        **{name: getattr(problem, name) for name in ("sense", "constant", "spins")},
    }
