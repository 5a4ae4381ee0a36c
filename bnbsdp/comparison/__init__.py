"""Root relaxations side by side, M+(P1, P2) on request, and the barrier of N+."""
