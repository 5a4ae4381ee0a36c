"""Writing output files so that a failure loses nothing."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bnbsdp.util.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse a path that `replacing` could not write, before any work is done for it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is no file name")
    try:
        target = Path(path)
        if target.is_dir():
            raise InputError("cannot write: it is a folder", str(path))
        if _standard_stream(target):
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot write: permission denied", str(path))
        if not is_stream(target):
            draft = _draft_beside(target.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    except FileNotFoundError:
        raise InputError("cannot write: its folder does not exist", str(path)) from None
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", str(path)) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole. Until then the old content stays."""
    if is_stream(path):
        with suppress(OSError):  # a closed pipe on standard output is not this file's failure
            sys.stdout.flush()
        # A copy of the descriptor shares its position, so nothing that is printed gets overwritten.
        descriptor = _standard_stream(Path(path))
        with open(os.dup(descriptor), "wb") if descriptor else open(path, "ab") as file:
            yield file
        return
    target = Path(path).resolve()
    draft = _draft_beside(target)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def check_distinct(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike | None]) -> None:
    """Refuse an output that would replace an input or another output. None stands for no file."""
    taken = {_identity(Path(path)) for path in inputs if path is not None}
    for path in outputs:
        if path is None or is_stream(path):
            continue
        if (identity := _identity(Path(path))) in taken:
            raise InputError(
                "this file is named twice, and writing it would lose its other content", str(path)
            )
        taken.add(identity)


def is_stream(path: PathLike) -> bool:
    """Devices, pipes and files that the shell has opened for us are written to, never replaced."""
    path = Path(path)
    opened = path.parent.resolve() == Path("/dev/fd").resolve() or _standard_stream(path)
    return path.exists() and (bool(opened) or not path.is_file())


def _standard_stream(path: Path) -> int | None:
    """The descriptor of standard output or standard error, if it leads to this file."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _identity(path: Path) -> object:
    """The same for every name of a file, also where the file system ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:64]}.{secrets.token_hex(4)}.part")
