"""The bounds of a node, and the choice between them."""
