"""Semidefinite programming."""
