"""Forms, their products and their separation: the relaxation M+(P1, P2)."""
