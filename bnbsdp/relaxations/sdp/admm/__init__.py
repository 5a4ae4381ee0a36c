"""The first-order engine: the alternating direction method of multipliers."""
