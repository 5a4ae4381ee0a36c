"""The nominal seconds that the steps of an SDP bound are charged.

They depend on sizes alone, so choices that rest on them are the same in every run.
"""


def lifting_work(order: int, constrained: bool) -> float:
    return 3e-4 + 1e-3 * constrained + 2e-8 * order**2


def iteration_work(order: int, entries: int) -> float:
    """One ADMM iteration: four matrix multiplications, and two sweeps over so many entries of rows."""
    return 2e-6 + 2.5e-11 * order**3 + 1e-9 * order**2 + 2e-9 * entries


def decomposition_work(order: int) -> float:
    return 2e-5 + 5e-8 * order**2 + 1.5e-10 * order**3


def admm_round_work(order: int, constrained: bool) -> float:
    """What a round costs besides its iterations: moving rows and vectors in and out of the engine."""
    return (8e-4 if constrained else 1.5e-4) + 1e-8 * order**2


# The same for the interior-point engine, whose solver charges for its own iterations.
INTERIOR_ROUND_WORK = 2e-3


def triangle_scan_work(order: int) -> float:
    return 1.5e-4 + 6e-11 * order**3


def local_search_work(order: int, searches: int) -> float:
    """So many descents towards a pentagonal or heptagonal cut."""
    return searches * (1e-7 + 2.4e-9 * order)


def rlt_scan_work(multiplications: int, candidates: int) -> float:
    return 1e-4 + 4e-10 * multiplications + 2e-9 * candidates


def cold_bound_work(order: int, entries: int) -> float:
    """A typical bound without a warm start: 15 rounds, 150 iterations and 50 decompositions."""
    rounds = 15 * (1e-3 + 1e-7 * order**2 + 1e-9 * order * entries)
    return rounds + 150 * iteration_work(order, 200 * order + entries) + 50 * decomposition_work(order)


def bound_bytes(order: int, root_columns: int, entries: int) -> int:
    """The node's matrices and cuts, the objective as lifted at the root, and the model's rows."""
    return 400 * order**2 + 32 * root_columns**2 + 200 * entries
