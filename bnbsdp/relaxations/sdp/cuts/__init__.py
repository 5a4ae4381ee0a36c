"""The families of cuts on the lifted matrix."""
