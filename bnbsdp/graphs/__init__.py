"""Graph problems and their semidefinite bounds."""
