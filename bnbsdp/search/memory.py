"""How much memory the open nodes may take, and what the search does when they take more."""

import math
from dataclasses import dataclass

from bnbsdp.runtime.container import container_limit
from bnbsdp.runtime.process_pool import core_count
from bnbsdp.search.node_queue import NodeQueue

MB = 2**20
# About what a process takes with its libraries loaded, before it holds any node.
PROCESS_MB = 250
# The same without the model and its relaxations.
BARE_PROCESS_MB = 200
# The share of a limit that processes may take. More allows more workers, and fewer open nodes.
PROCESS_SHARE = 0.85
# The warm starts' room without a limit. More lets a long run go on by best bound for longer.
DEFAULT_WARM_MB = 1000
# The search goes depth first from this share of the room on.
CROWDED_SHARE = 0.75
# When the room is full, warm starts are dropped down to this share, so that the next sort is far off.
KEPT_SHARE = 0.9


def affordable_processes(memory_limit: float | None, model_bytes: int = 0) -> float:
    """How many processes a limit has room for, if each holds so much for the model. One is needed anyway."""
    limit = _within_container(memory_limit)
    return math.inf if limit == math.inf else max(1, PROCESS_SHARE * limit // _process_mb(model_bytes))


def _process_mb(model_bytes: int) -> float:
    return max(PROCESS_MB, BARE_PROCESS_MB + model_bytes / MB)


def _within_container(memory_limit: float | None) -> float:
    return min(math.inf if memory_limit is None else memory_limit, container_limit() / MB)


@dataclass(frozen=True, slots=True)
class MemoryPolicy:
    """Sizes are counted, not asked of the system, so that a limited run is as repeatable as any other."""

    warm_room: float  # in bytes, for the warm starts
    room: float  # for the nodes with their warm starts

    @classmethod
    def of(cls, memory_limit: float | None, jobs: int | None = 1, model_bytes: int = 0) -> "MemoryPolicy":
        if memory_limit is None:
            room = (1 - PROCESS_SHARE) * container_limit()
            return cls(min(DEFAULT_WARM_MB * MB, room), room)
        limit = _within_container(memory_limit)
        processes = min(jobs or core_count(), affordable_processes(limit, model_bytes))
        left = limit - _process_mb(model_bytes) * processes
        # Half of what is left is for the allocator's waste and the nodes being evaluated.
        room = max(left, limit / 20) / 2 * MB
        return cls(room, room)

    def crowded(self, queue: NodeQueue) -> bool:
        """Whether to search depth first, which finishes subtrees instead of opening more."""
        return (
            queue.warm_bytes > CROWDED_SHARE * self.warm_room
            or queue.warm_bytes + queue.node_bytes > CROWDED_SHARE * self.room
        )

    def enforce(self, queue: NodeQueue) -> None:
        # The last share stays with the warm starts, without which the dives would be slow.
        allowed = min(self.warm_room, max(self.room - queue.node_bytes, (1 - CROWDED_SHARE) * self.room))
        if queue.warm_bytes > allowed:
            queue.drop_warm_starts(KEPT_SHARE * allowed)
