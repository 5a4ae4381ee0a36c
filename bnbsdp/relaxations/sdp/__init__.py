"""Programs with a unit diagonal, as the nodes of a search pose them: constraints, engines, the safe bound."""
