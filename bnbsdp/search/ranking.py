"""The values of the best few distinct solutions, of which the last one sets the cutoff."""

import hashlib
from bisect import bisect_left, insort
from collections.abc import Iterable
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from bnbsdp.util.arrays import Floats


class Ranked(NamedTuple):
    """A solution without its point, so that a long ranking is cheap to send to a worker."""

    rank: Fraction | float
    value: float
    size: float
    key: bytes  # equal for solutions that count as one


def key_of(integer_values: Floats) -> bytes:
    return hashlib.blake2b(integer_values.tobytes(), digest_size=16).digest()


class Ranking:
    """At most `length` entries, best first. Of equally good ones, the earlier stays ahead."""

    def __init__(self, length: int, entries: Iterable[Ranked] = ()) -> None:
        self.length, self.entries = length, list(entries)
        self.by_key = {entry.key: entry for entry in self.entries}

    @property
    def last(self) -> Ranked | None:
        """The entry that a newcomer has to beat; None while there is room."""
        return self.entries[-1] if len(self.entries) == self.length else None

    def admits(self, entry: Ranked) -> bool:
        rival = self.by_key.get(entry.key) or self.last
        return rival is None or entry.rank < rival.rank

    def add(self, entry: Ranked) -> Ranked | None:
        """Insert an entry that is admitted, and return the one that leaves for it."""
        leaving = self.by_key.get(entry.key) or self.last
        if leaving is not None:
            start = bisect_left(self.entries, leaving.rank, key=attrgetter("rank"))
            del self.entries[-1 if leaving is self.last else self.entries.index(leaving, start)]
            del self.by_key[leaving.key]
        insort(self.entries, entry, key=attrgetter("rank"))
        self.by_key[entry.key] = entry
        return leaving
