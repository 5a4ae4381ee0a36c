"""Graph problems and their semidefinite bounds.

Every function takes a `Graph`, or anything that `as_graph` does, and answers with the graph's own labels.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
