"""Reductions that keep the optimum. Each takes a `Presolved`, and returns it if it finds nothing."""
