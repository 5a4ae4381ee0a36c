import math
from dataclasses import dataclass

from bnbsdp.search.memory import MB, MemoryPolicy
from bnbsdp.search.node_queue import NodeQueue
from bnbsdp.search.nodes.node import Node


@dataclass(eq=False)
class Weight:
    nbytes: int


def bounds_in_order(queue, cutoff=math.inf):
    return [node.bound for node in iter(lambda: queue.take(cutoff), None)]


def test_dives_come_first_and_then_the_best_bounds():
    queue = NodeQueue([Node(3), Node(1), Node(2)], dive=[Node(5), Node(4)])
    assert queue.bound == 1
    assert bounds_in_order(queue) == [4, 5, 1, 2, 3]


def test_the_least_pruned_bound_is_remembered():
    queue = NodeQueue([Node(3), Node(1), Node(7)])
    assert bounds_in_order(queue, cutoff=2) == [1]
    assert (queue.pruned, queue.bound, queue.node_bytes) == (3, math.inf, 0)


def test_a_warm_start_that_siblings_share_counts_once():
    warm = Weight(1000)
    queue = NodeQueue([Node(1, warm=warm), Node(1, warm=warm)])
    for left in (1000, 1000):
        assert queue.warm_bytes == left
        queue.take(math.inf)
    assert queue.warm_bytes == 0


def test_the_worst_nodes_lose_their_warm_starts_first():
    queue = NodeQueue([Node(k, warm=Weight(100)) for k in range(10)], dive=[Node(20, warm=Weight(100))])
    queue.drop_warm_starts(400)
    assert sorted(node.bound for node in queue if node.warm) == [0, 1, 2, 20]
    assert bounds_in_order(queue) == [20, *range(10)]


def test_a_hundred_thousand_nodes_of_order_150_fit_in_two_gigabytes_by_default():
    policy, queue = MemoryPolicy.of(None), NodeQueue()
    assert not policy.crowded(queue)
    for batch in range(10):
        queue.add(Node(batch + k / 10_000, warm=Weight(250_000)) for k in range(10_000))
        policy.enforce(queue)
    assert len(queue) == 100_000
    assert 500 * MB < queue.warm_bytes + queue.node_bytes < 1500 * MB
    assert policy.crowded(queue)
