"""Saying what to install when a plug-in's library is missing."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(library: str) -> Iterator[None]:
    """Wraps the imports of a library that is also the name of its extra."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != library:
            raise
        advice = f"run `pip install {library}`, or install bnbsdp with the extra [{library}]"
        raise ModuleNotFoundError(f"this interface needs {library}: {advice}", name=library) from None
