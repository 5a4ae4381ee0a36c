"""The decorators of compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bnbsdp.util.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])

# Casts for use inside kernels, where numba would otherwise widen to 64 bits. An unsigned index also spares
# each access a test for wrap-around. They are plain numbers there, which a type checker cannot know.
I16: Any = np.int16
I32: Any = np.int32
I64: Any = np.int64
U64: Any = np.uint64
F32: Any = np.float32
BOOL: Any = np.bool_  # a bare True or False would compile the kernel that it is passed to once more

# Every kernel of the modules imported so far, but for those that are only copied into others.
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk, with IEEE arithmetic."""
    return _cached(function)


def fast_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they vectorise. It must see no infinity or NaN."""
    return _cached(function, fastmath=True)


def tight_kernel(function: Function) -> Function:
    """A fast kernel that allocates nothing, and saves the counting of references that slows short loops."""
    return _cached(function, fastmath=True, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A piece of a fast kernel that is copied into its caller, where constant arguments unroll its loops."""
    return cast(Function, numba.njit(inline="always")(function))


def inner_kernel(function: Function) -> Function:
    """A piece of a tight kernel that Python cannot call, which saves compiling its unpacking of tuples."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(
        Function, numba.njit(error_model="numpy", fastmath=True, forceinline=True, **options)(function)
    )


def _cached(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(error_model="numpy", nogil=True, **options)(function)
    compiled._cache = KernelCache(compiled)
    KERNELS.append(compiled)
    return cast(Function, compiled)
