"""Local searches, which need no relaxation."""
