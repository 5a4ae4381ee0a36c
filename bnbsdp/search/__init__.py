"""Branch and bound: the tree manager, node evaluation, workers and checkpoints."""
