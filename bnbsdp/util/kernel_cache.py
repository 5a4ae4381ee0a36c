"""Compiled kernels on disk, in place of numba's own cache.

numba's cache misses a change in a kernel or constant of another file, cannot be read from a folder that it
cannot write to, and raises when it is damaged or the disk is full. Here each compiled signature is one file,
named by a digest of all that went into it and checked by a digest of its content. A file that cannot be read
or written costs only the time to compile.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.misc.appdirs import AppDirs

from bnbsdp.util.files import replacing

_DIGEST_SIZE = hashlib.sha256().digest_size


def cache_folders() -> list[Path]:
    """Kernels are read from any of these, and saved in the first that takes them."""
    if chosen := config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(chosen, "bnbsdp")]
    folders = [Path(__file__).parents[1] / "__pycache__", Path(AppDirs("bnbsdp", False).user_cache_dir)]
    # Without a home folder, "~" stays as it is and would name a folder in the working directory.
    return [folder / "kernels" for folder in folders if folder.is_absolute()]


class KernelCache(NullCache):
    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel
        # For each signature that was loaded or compiled, the folder that holds it, if one does.
        self.folders: dict[str, Path | None] = {}

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in cache_folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                digest, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
                if hashlib.sha256(payload).digest() == digest:
                    self.folders[name] = folder
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        name = self._file_name(sig, cres.codegen)
        self.folders[name] = None
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        payload = serialize.dumps(cres._reduce())
        for folder in cache_folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with replacing(folder / name) as file:
                    file.write(hashlib.sha256(payload).digest() + payload)
                self.folders[name] = folder
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._kernel.py_func
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        machine = codegen.magic_tuple(), config.BOUNDSCHECK  # type: ignore[attr-defined]
        parts = (versions, machine, sigutils.normalize_signature(signature)[0], self._kernel)
        package = function.__module__.partition(".")[0]
        stamp = hashlib.sha256("\n".join(_described(parts, package, set())).encode())
        return f"{function.__name__}.{stamp.hexdigest()[:32]}.nbc"


def functions_reached(kernels: list[Dispatcher], package: str) -> set[FunctionType]:
    """The functions of `package` that are compiled into these kernels."""
    seen: set[FunctionType] = set()
    list(_described(kernels, package, seen))
    return seen


def _described(value: Any, package: str, seen: set[FunctionType]) -> Iterator[str]:
    """Text that is the same in every process, and changes with whatever of `package` the value draws on."""
    parts: Any = ()
    if isinstance(value, Dispatcher):
        parts = sorted(value.targetoptions.items()), value.py_func
    elif isinstance(value, FunctionType) and value.__module__.partition(".")[0] == package:
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = _used(value.__globals__, _names(value.__code__), package)
            parts = value.__code__, value.__defaults__, cells, list(used)
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_varnames, value.co_consts
    elif isinstance(value, numba.types.BaseTuple):
        parts = getattr(value, "instance_class", None), value.types  # type: ignore[attr-defined]
    elif isinstance(value, numba.types.Type | ModuleType):
        yield value.__name__ if isinstance(value, ModuleType) else str(value)
    elif isinstance(value, tuple | list | frozenset):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        parts = sorted(value, key=repr) if isinstance(value, frozenset) else value
    elif isinstance(value, np.ndarray):
        parts = value.dtype, value.shape, value.tobytes()
    elif hasattr(value, "__wrapped__"):  # an intrinsic
        parts = (value.__wrapped__,)
    elif hasattr(value, "__qualname__"):
        yield f"{getattr(value, '__module__', '')}.{value.__qualname__} {getattr(value, '_fields', '')}"
    else:
        yield repr(value)
    for part in parts:
        yield from _described(part, package, seen)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _used(namespace: dict[str, Any], names: set[str], package: str) -> Iterator[Any]:
    """The values of these names in a module, and in the modules of the package that they lead to."""
    for name in sorted(names & namespace.keys()):
        yield (value := namespace[name])
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            yield from _used(vars(value), names - {name}, package)
