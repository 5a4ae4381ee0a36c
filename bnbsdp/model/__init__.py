"""Frozen data that every layer shares: problems, options, results, errors and tolerances."""
