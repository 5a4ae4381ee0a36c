"""Reductions, propagation, and recovering hidden structure."""
