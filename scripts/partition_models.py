"""Small random partition models, in the forms that people write, with optima found by enumeration.

python scripts/partition_models.py --count 500   checks so many of each form, with heuristics off
"""

import sys
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
from scipy import sparse

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.partition.relaxator import PartitionRoundRecord
from bnbsdp.search.nodes.root import RootRecord
from bnbsdp.search.nodes.solver import NodeRecord
from scripts.random_checks import all_agree, seeds_parser


@cache
def all_partitions(n: int) -> np.ndarray:
    """One row of labels for each partition of n items."""
    rows = [[0]]
    for _ in range(n - 1):
        rows = [[*row, c] for row in rows for c in range(max(row) + 2)]
    return np.array(rows, np.int8)


@dataclass
class Task:
    """Minimise the costs of the pairs that are together. Pairs are in the order of `combinations`."""

    n: int
    costs: np.ndarray
    classes: int
    loads: list  # of (weights, least, most), for every class that is not empty
    links: dict  # from a pair's number to 1 for "must", or 0 for "cannot"
    rows: list  # of (coefficients of the pairs, lower, upper)

    @classmethod
    def random(cls, rng: np.random.Generator, n: int, classes: int) -> "Task":
        count, loads, rows = n * (n - 1) // 2, [], []
        costs = rng.integers(-9, 10, count) + rng.choice([-3, 0, 0, 4])
        costs = [costs, costs, costs / 10, costs + rng.random(count), np.sign(costs)][rng.integers(5)] * 1.0
        if rng.random() < 0.15:
            costs[rng.integers(count, size=2)] = 1e7
        parts = classes if classes < n else int(rng.integers(2, 5))
        if rng.random() < 0.4:
            least, most = n // parts - rng.integers(2), -(-n // parts) + rng.choice([0, 0, 1])
            loads.append((np.ones(n), least * (rng.random() < 0.6), most))
        if rng.random() < 0.3:
            weights = rng.integers(1, 6, n) * rng.choice([1, 0.1]) + rng.random(n) * (rng.random() < 0.3)
            mean = weights.sum() / parts
            loads.append((weights, rng.choice([0, 0.6 * mean]), rng.choice([1, 1.2, 1.5]) * mean))
        links = {
            int(pair): int(rng.random() < 0.4) for pair in rng.integers(count, size=rng.choice([0, 0, 3]))
        }
        for _ in range(rng.choice([0, 0, 1, 2])):
            row = rng.integers(-2, 4, count) * (rng.random(count) < 0.4) * rng.choice([1, 0.3])
            level = np.round(row.sum() / parts)
            rows.append((row, *[(-np.inf, level), (level, np.inf), (level, level)][rng.integers(3)]))
        return cls(n, costs, classes, loads, links, rows)

    def optimum(self, empty_classes_count: bool) -> float | None:
        labels, (i, j) = all_partitions(self.n), np.triu_indices(self.n, 1)
        labels = labels[labels.max(axis=1) < self.classes]
        together, feasible = labels[:, i] == labels[:, j], np.ones(len(labels), bool)
        for weights, least, most in self.loads:
            for c in range(self.classes):
                load, counts = (labels == c) @ weights, (labels == c).any(axis=1) | empty_classes_count
                feasible &= ~counts | ((least - 1e-9 <= load) & (load <= most + 1e-9))
        for pair, value in self.links.items():
            feasible &= together[:, pair] == value
        for row, lower, upper in self.rows:
            feasible &= (lower - 1e-9 <= together @ row) & (together @ row <= upper + 1e-9)
        return float((together[feasible] @ self.costs).min()) if feasible.any() else None


def pair_model(
    task: Task, rng: np.random.Generator, ordered: bool = False, disguised: bool = True
) -> Problem:
    """With transitivity rows. Disguised, its columns and rows are flipped, scaled and shuffled."""
    n, pairs = task.n, list(combinations(range(task.n), 2))
    keys = [(i, j) for i in range(n) for j in range(n)] if ordered else pairs
    number = {key[::-1]: c for c, key in enumerate(keys)} | {key: c for c, key in enumerate(keys)}
    rows = [
        ({(i, a): 1, (a, j): 1, (i, j): -1}, -np.inf, 1)
        for i, a, j in permutations(range(n), 3)
        if ordered or i < j
    ]
    if ordered:
        rows += [({(i, j): 1, (j, i): -1}, 0, 0) for i, j in pairs] + [({(i, i): 1}, 1, 1) for i in range(n)]
    rows += [
        (dict.fromkeys(combinations(q, 2), 1), 1, np.inf) for q in combinations(range(n), task.classes + 1)
    ]
    for w, least, most in task.loads:
        rows += [({(i, j): w[j] for j in range(n) if j != i}, least - w[i], most - w[i]) for i in range(n)]
    rows += [(dict(zip(pairs, row, strict=True)), lower, upper) for row, lower, upper in task.rows]
    cost, lower, upper = np.zeros(len(keys)), np.zeros(len(keys)), np.ones(len(keys))
    cost[[number[pair] for pair in pairs]] = task.costs
    for pair, value in task.links.items():
        if rng.random() < 0.5:
            lower[number[pairs[pair]]] = upper[number[pairs[pair]]] = value
        else:
            rows.append(({pairs[pair]: 1}, value, value))
    matrix, limits = _matrix(rows, number, len(keys))
    if not disguised:
        return assemble(cost, matrix, *limits, lower=lower, upper=upper)
    flipped = rng.random(len(keys)) < (rng.choice([0, 1]) if task.classes == 2 else rng.choice([0, 0.5, 1]))
    signs, scales = 1 - 2 * flipped, rng.choice([1, -1, 2, -0.5, 0.1], len(rows))
    limits = np.sort((limits - matrix @ flipped) * scales, axis=0)
    lower, upper = np.where(flipped, [1 - upper, 1 - lower], [lower, upper])
    r, c = rng.permutation(len(rows)), rng.permutation(len(keys))
    matrix = (matrix * signs * scales[:, None])[r][:, c]
    return assemble(
        (cost * signs)[c], matrix, *limits[:, r], lower=lower[c], upper=upper[c], constant=cost @ flipped
    )


def one_hot_model(task: Task, rng: np.random.Generator) -> Problem:
    """With a column for each item and class, shuffled. A cost is on equal or on unequal classes."""
    n, k, pairs = task.n, task.classes, list(combinations(range(task.n), 2))
    number = dict(zip(np.ndindex(n, k), rng.permutation(n * k).tolist(), strict=True))
    rows = [({(i, c): 1 for c in range(k)}, 1, 1) for i in range(n)]
    for c in range(k):
        rows += [({(i, c): w[i] for i in range(n)}, least, most) for w, least, most in task.loads]
        for pair, must in task.links.items():
            i, j = pairs[pair]
            rows.append(({(i, c): 1, (j, c): -1}, 0, 0) if must else ({(i, c): 1, (j, c): 1}, -np.inf, 1))
    products, constant = [], 0.0
    for (i, j), cost in zip(pairs, task.costs, strict=True):
        if rng.random() < 0.7:
            products += [(-1, number[i, c], number[j, c], cost) for c in range(k)]
        else:
            products += [(-1, number[i, c], number[j, d], -cost) for c, d in permutations(range(k), 2)]
            constant += cost
    for row, lower, upper in task.rows:
        for (i, j), weight in zip(pairs, row, strict=True):
            products += [(len(rows), number[i, c], number[j, c], weight) for c in range(k)]
        rows.append(({}, lower, upper))
    matrix, limits = _matrix(rows, number, n * k)
    return assemble(
        np.zeros(n * k), matrix, *limits, products=tuple(zip(*products, strict=True)), constant=constant
    )


def _matrix(rows: list, number: dict, width: int) -> tuple[np.ndarray, np.ndarray]:
    matrix = np.zeros((len(rows), width))
    for r, (terms, _, _) in enumerate(rows):
        matrix[r, [number[key] for key in terms]] = list(terms.values())
    return matrix, np.array([row[1:] for row in rows], float).T


class Audit:
    """Holds every cut, face and node of a search against all partitions. `Options.audit` takes it."""

    def __init__(self) -> None:
        self.partition: Partition | None = None
        self.rounds = self.cuts = 0

    def __call__(self, record: object) -> None:
        if isinstance(record, RootRecord) and record.searched.partition:
            self._enumerate(record.searched)
            self._root = record.root.problem.box
            assert len(self._inside(self._root)) == len(self._points) or record.root.node is None
        elif isinstance(record, PartitionRoundRecord):
            self._check_round(record)
        elif isinstance(record, NodeRecord) and self.partition:
            self._check_node(record)

    def _enumerate(self, problem: Problem) -> None:
        self.partition = partition = problem.partition
        labels, (i, j) = all_partitions(partition.n_items), partition.ends.T
        count = labels.max(axis=1) + 1
        labels = labels[count == partition.classes if partition.all_used else count <= partition.classes]
        for weights, least, most in zip(partition.weights, partition.least, partition.most, strict=True):
            loads = (labels[:, :, None] == labels[:, None]) @ weights
            labels = labels[((least <= loads) & (loads <= most)).all(axis=1)]
        points = ((labels[:, i] == labels[:, j]) != partition.flipped).astype(float)
        activity, slack = (problem.matrix @ points.T).T, problem.row_tolerance
        kept = ((problem.row_lower - slack <= activity) & (activity <= problem.row_upper + slack)).all(axis=1)
        kept &= ((problem.lower <= points) & (points <= problem.upper)).all(axis=1)
        self._labels, self._points = labels[kept], points[kept]
        self._values = self._points @ problem.cost + problem.constant

    def _inside(self, box) -> np.ndarray:
        return np.flatnonzero(((box.lower <= self._points) & (self._points <= box.upper)).all(axis=1))

    def _check_round(self, record: PartitionRoundRecord) -> None:
        inside, program, k = self._inside(record.box), record.program, self.partition.classes
        labels = self._labels[inside][:, np.unique(record.position, return_index=True)[1]]
        X = (k * (labels[:, :, None] == labels[:, None]) - 1.0) / (k - 1)
        flat, objective = X.reshape(len(X), program.order**2), program.objective
        values = objective.constant + flat @ objective.matrix.ravel()
        assert np.allclose(values, self._values[inside], 0, 1e-12 * objective.magnitude)
        assert program.basis is None or np.allclose(program.basis @ program.basis.T @ X, X)
        for cuts in program.held.values():
            rows = cuts.entries(program.order)
            matrix = sparse.csr_array((2 * rows.values, rows.places, rows.starts), (len(cuts), flat.shape[1]))
            slack = matrix @ flat.T - rows.rhs[:, None]
            assert (slack > -1e-9).all() and (slack[rows.equal] < 1e-9).all()
        self.rounds, self.cuts = self.rounds + 1, self.cuts + len(program.cuts.get("hypermetric", ()))

    def _check_node(self, record: NodeRecord) -> None:
        """Each point of the node is in a child whose bound it keeps, or is no better than the cutoff."""
        left = np.zeros(len(self._points), bool)
        left[self._inside(record.node.box(self._root))] = True
        for child in record.result.children:
            inside = self._inside(child.box(self._root))
            assert (self._values[inside] >= child.bound).all()
            left[inside] = False
        least = min(record.cutoff, record.result.discarded)
        assert (self._values[left] >= least - 1e-9 * max(1, abs(least))).all()


def check(form: str, seed: int, largest: int = 10, **options) -> Audit:
    """Solve one random model of the form "pairs", "ordered" or "one-hot", and compare with enumeration."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, largest + 1))
    task = Task.random(rng, n, int(rng.integers(3, 6) if form == "one-hot" else rng.choice([2, 3, n, n, n])))
    problem = one_hot_model(task, rng) if form == "one-hot" else pair_model(task, rng, form == "ordered")
    audit, optimum = Audit(), task.optimum(form == "one-hot")
    result = solve_with(problem, Options(**{"jobs": 1, "heuristics": False, "audit": audit} | options))
    assert result.status == ("infeasible" if optimum is None else "optimal"), (form, seed, result.status)
    close = 1e-6 * max(1, abs(optimum or 0), 1e-3 * abs(problem.constant))
    assert optimum is None or abs(result.objective - optimum) <= close, (form, seed)
    return audit


def main():
    def counted(form, seed):
        audit = check(form, seed)
        return {"searched as partitions": audit.partition is not None, "rounds": audit.rounds}

    arguments = seeds_parser(__doc__, 500).parse_args()
    return sum(
        not all_agree(partial(counted, form), arguments, form) for form in ("pairs", "ordered", "one-hot")
    )


if __name__ == "__main__":
    # Other processes can find a cached function only under its module's own name.
    from scripts import partition_models

    sys.exit(partition_models.main())
