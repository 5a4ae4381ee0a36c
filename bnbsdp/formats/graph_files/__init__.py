"""Readers of graph files. Each gives a `Listing`, from which a graph or a max-cut model is made."""
