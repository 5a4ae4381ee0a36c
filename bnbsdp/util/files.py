"""Writing output files so that a failure loses nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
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
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot write: permission denied", str(path))
        if not _is_stream(target):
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
    if _is_stream(Path(path)):
        with open(path, "wb") as file:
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


def _is_stream(path: Path) -> bool:
    """Devices and pipes are written to, never replaced."""
    return path.exists() and not path.is_file()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:64]}.{secrets.token_hex(4)}.part")
