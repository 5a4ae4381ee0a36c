"""Good solutions, early."""
