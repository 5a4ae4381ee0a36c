"""The limits on memory that Linux's control groups set, as they do for a container or a batch job.

A process that passes one is killed without an error to catch, and psutil sees only the machine's memory.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

# A run stops when this share of a limit is in use. The rest is for the step under way, and the result.
FULL_SHARE = 0.9
# Version 1 says "no limit" by a number near 2**63.
_UNLIMITED = 2**60


@dataclass(frozen=True, slots=True)
class MemoryGroup:
    folder: Path
    limit: int  # in bytes

    @property
    def used(self) -> int:
        """Without the cache of files, which the kernel drops before it kills."""
        try:
            counts = dict(map(str.split, (self.folder / "memory.stat").read_text().splitlines()))
        except OSError:
            return 0
        return sum(int(counts.get(name, 0)) for name in ("anon", "total_rss"))


@cache
def memory_groups() -> tuple[MemoryGroup, ...]:
    """The groups with a limit that this process is in."""
    try:
        memberships = Path("/proc/self/cgroup").read_text()
    except OSError:
        return ()
    return tuple(limited_groups(memberships, Path("/sys/fs/cgroup")))


def limited_groups(memberships: str, mount: Path) -> Iterator[MemoryGroup]:
    """A group's ancestors limit it too. A container may have its own group mounted as the topmost."""
    for line in memberships.splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, file = (mount / "memory", "memory.limit_in_bytes") if controllers else (mount, "memory.max")
        group = Path(name.lstrip("/"))
        for folder in (top / part for part in (group, *group.parents)):
            with suppress(OSError, ValueError):  # version 2 says "max"
                if (limit := int((folder / file).read_text())) < _UNLIMITED:
                    yield MemoryGroup(folder, limit)


def container_limit() -> float:
    """In bytes; infinite if there is none."""
    return min((group.limit for group in memory_groups()), default=math.inf)


def container_room() -> float:
    """The bytes that may still be taken before a run must stop."""
    return min((FULL_SHARE * group.limit - group.used for group in memory_groups()), default=math.inf)


def available_memory() -> float:
    """The bytes that are free on the machine and in the container."""
    import psutil

    return float(min(psutil.virtual_memory().available, container_room()))
