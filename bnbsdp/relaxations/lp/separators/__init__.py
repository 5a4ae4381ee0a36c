"""Separators of linear cuts, one family in each file."""
