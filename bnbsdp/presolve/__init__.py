"""Reductions, propagation and linear cuts."""
