"""A general solver for semidefinite programs (SDPs), with a reader and a writer for SDPA files.

An SDP is like a linear program whose variable is a symmetric matrix X. In place of x >= 0, X must be positive
semidefinite: it has no negative eigenvalue. `C•X` stands for the sum of `C[i, j] * X[i, j]`.

```python
from bnbsdp import sdp

# The least C•X with trace X = 1 is the smallest eigenvalue of C.
block = sdp.semidefinite([[2, 1], [1, 2]], rows=[[[1, 0], [0, 1]]])
assert round(sdp.solve(sdp.Program([block], rhs=[1])).objective, 6) == 1
```
"""

import lazy_loader

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
