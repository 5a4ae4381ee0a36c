"""Why a model is infeasible: rows and bounds that contradict each other."""
