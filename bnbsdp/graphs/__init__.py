"""Graph problems and their semidefinite bounds.

Each function takes a `Graph`, or anything that `as_graph` does, and answers with the graph's own labels.
Cuts, partitions and clusters use the weights of the edges. Cliques, stable sets and theta use those of the
vertices. A graph that cannot be read or is too large, or an argument out of range, raises `InputError`.

A method that searches takes the keywords of `bnbsdp.solve` as its `options`, but for `start` and `lazy`. The
others take `time_limit`, `seed` and `callback`. After a limit or Ctrl-C, the best answer so far comes back
with a valid bound. Building the model counts towards the time limit, but is not cut short.

The method `"round"` solves one SDP for a bound, and makes a good answer from its matrix. The SDP gets 70% of
a time limit, and a warning `Note` says if that was not enough.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
