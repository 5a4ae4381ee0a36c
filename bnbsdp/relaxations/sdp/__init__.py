"""Semidefinite bounds for the nodes of a search.

`lifting/`, `relaxator.py` and `reasons.py` know that the matrix stands for 0-1 columns, and `cuts/` holds the
inequalities that are valid for such a matrix. Everything else works on any `NodeSdp`.
"""
