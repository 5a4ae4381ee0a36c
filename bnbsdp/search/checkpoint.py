"""Saving a search, and resuming it.

A checkpoint is the line `bnbsdp checkpoint <version>`, the SHA-256 of the rest, and a NumPy archive without
pickles. It holds the presolved model, its cuts and the way back to the original, so it does not depend on
how a later release would presolve. Warm starts are not saved. Every field is stored under its name, so
renaming one needs a new version and a step in `checkpoint_migration.py`.
"""

import hashlib
import io
import json
import math
import os
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.model.storage import Arrays, as_section, section
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.relaxations.selection import PLANS_OF
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.checkpoint_migration import migrated
from bnbsdp.search.counters import SearchCounters
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import pack_nodes, unpack_nodes
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.parts import Parts
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, check_writable, is_stream, replacing

MAGIC = b"bnbsdp checkpoint "
VERSION = 2
# The pause after a save is this many times its length, within these seconds.
PAUSE_PER_SECOND = 50
SHORTEST_PAUSE = 1.0
LONGEST_PAUSE = 9.0
# By how much the last save may overrun a time limit.
FREE_SECONDS = 0.3


class Checkpoint:
    """Entering fills the tree from the file, if there is one; leaving saves it, also after an error."""

    def __init__(self, path: PathLike, tree: Tree, budget: Budget, started: float) -> None:
        """`started` is when this run began, on the clock of time.monotonic."""
        self._started = started
        self.is_current = True  # False if the last save, on leaving, has failed
        self.path, self._tree, self._budget = Path(path), tree, budget
        self._model = fingerprint(tree.original)
        self._due = time.monotonic() + SHORTEST_PAUSE
        self._deadline = budget.deadline
        self._writer = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        if self.path.is_file():
            self._resume()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._writer.shutdown()
        # Ctrl-C and a lack of memory can strike while a node is on its way from the queue to a task.
        if error is None or (issubclass(error, Exception) and error is not MemoryError):
            self.is_current = False
            with suppress(MemoryError):
                self._save(_arrays_of(self._tree, self._seconds), time.monotonic())

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def _resume(self) -> None:
        arrays = _read(self.path)
        if arrays["model"] != self._model:
            raise InputError("this checkpoint belongs to another model, or the other sense", str(self.path))
        if cause := _other_question(self._tree, arrays):
            raise InputError(f"this checkpoint belongs to a search {cause}", str(self.path))
        _restore(self._tree, arrays)
        nodes, left = self._tree.counters.nodes, self._tree.n_open
        self._budget.note(f"resuming from {self.path}: {nodes} nodes done, {left} open")
        root, wanted = self._tree.root, self._tree.options.bound
        if root is not None and wanted != "auto" and root.plan not in PLANS_OF[wanted]:
            self._budget.note(
                f"{wanted} bounds were asked for, but a resumed search keeps its own", warning=True
            )

    def save_if_due(self) -> None:
        """The search waits only while its state is copied, not for the disk."""
        if (started := time.monotonic()) >= self._due and not self._budget.interrupted:
            self._due = math.inf
            self._writer.submit(self._save, _arrays_of(self._tree, self._seconds), started)

    def _save(self, arrays: Arrays, started: float) -> None:
        """A failure leaves the earlier file as it was, and does not stop the search."""
        try:
            _write(self.path, {"model": np.array(self._model), **arrays})
            self.is_current = True
        except (OSError, MemoryError) as error:
            cause = getattr(error, "strerror", "out of memory")
            self._budget.note(f"{self.path}: cannot save the checkpoint: {cause}", warning=True)
        seconds = time.monotonic() - started
        self._due = started + min(max(PAUSE_PER_SECOND * seconds, SHORTEST_PAUSE), LONGEST_PAUSE)
        # The last save of a large tree belongs inside the time limit.
        self._budget.deadline = min(self._budget.deadline, self._deadline - seconds + FREE_SECONDS)


@contextmanager
def sole_use(path: PathLike, budget: Budget) -> Iterator[None]:
    """Refuse a checkpoint that another run is using. The system frees the lock of a run that is killed."""
    from filelock import FileLock, Timeout

    check_writable(path)
    target = Path(path).resolve()
    # Each save replaces the checkpoint, so the lock is on a file beside it.
    lock = FileLock(target.with_name(f".{target.name[:200]}.lock"))
    try:
        if not is_stream(path):
            lock.acquire(blocking=False)
    except Timeout:
        raise InputError("another run is using this checkpoint", str(path)) from None
    except (OSError, NotImplementedError) as error:
        budget.note(f"{path}: cannot lock the checkpoint against other runs: {error}", warning=True)
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                os.unlink(lock.lock_file)
            lock.release()


def fingerprint(problem: Problem) -> str:
    """A digest of the numbers that define a model. Names do not count."""
    digest = hashlib.sha256()
    parts: list[Any] = [[problem.sign, problem.constant], problem.cost, problem.pairs, problem.pair_cost]
    parts += [problem.lower, problem.upper, problem.integer, problem.row_lower, problem.row_upper]
    for matrix in (problem.matrix, problem.pair_matrix):
        parts += [matrix.indptr, matrix.indices, matrix.data]
    if problem.partition:
        parts += problem.partition.to_arrays().values()
    parts += problem.monomials.arrays if problem.monomials else ()
    for part in parts:
        numbers = np.append(np.size(part), np.asarray(part, dtype=np.float64)) + 0.0  # no negative zeros
        digest.update(numbers.astype("<f8").tobytes())
    return digest.hexdigest()


def _arrays_of(tree: Tree, seconds: float) -> Arrays:
    arrays = {"seconds": np.array(tree.earlier_seconds + seconds), "wanted": np.array(tree.options.wanted)}
    if points := [best.original_x for best in tree.incumbent.solutions()]:
        arrays |= {"solution": np.array(points[0]), "runners_up": np.array(points[1:])}
    if tree.gate is not None:
        arrays |= as_section(
            "lazy", tree.gate.rows.to_arrays() | {"in_root": np.array(tree.gate.rows_in_root)}
        )
    # A presolve or a root that a stop cut short is better done again than kept.
    root = tree.root if tree.root_complete else None
    if tree.presolved is None or (root is None and not tree.counters.restarts and tree.parts is None):
        return arrays
    counters = vars(tree.counters) | {
        "discarded": min(tree.counters.discarded, tree.queue.pruned),
        "refused": min(tree.counters.refused, tree.incumbent.refused),
    }
    arrays |= as_section("presolved", tree.presolved.to_arrays())
    arrays |= {"reduced": np.array(tree.reduced), "earlier_bound": np.array(tree.earlier_bound)}
    if root is not None:
        arrays |= as_section("root", root.to_arrays())
        arrays |= as_section("history", tree.history.to_arrays())
        arrays |= as_section("nodes", pack_nodes(list(tree.open_nodes())))
    if isinstance(tree.parts, Parts):
        arrays |= as_section("parts", tree.parts.to_arrays())
        for k, part in tree.parts.trees.items():
            arrays |= as_section(f"part{k}", _arrays_of(part, 0.0))
    return arrays | {"counters": np.array(json.dumps(counters))}


def _other_question(tree: Tree, arrays: Arrays) -> str | None:
    """How the saved search differs from this one, if it may have closed nodes that this one needs."""
    if bool(section("lazy", arrays)) != (tree.gate is not None):
        return "with lazy rows" if tree.gate is None else "without lazy rows"
    if (wanted := int(arrays.get("wanted", 1))) != tree.options.wanted:
        return "for one solution" if wanted == 1 else f"for the best {wanted} solutions"
    return None


def _restore(tree: Tree, arrays: Arrays) -> None:
    tree.earlier_seconds = float(arrays.get("seconds", 0.0))
    if tree.gate is not None:
        saved = tree.gate.rows.from_arrays(section("lazy", arrays), tree.original.n_columns)
        tree.gate.set_rows(saved.joined(tree.gate.rows))  # a start may have brought some already
        tree.gate.rows_in_root = int(arrays["lazy.in_root"])
    for x in [arrays["solution"], *arrays.get("runners_up", ())] if "solution" in arrays else ():
        tree.incumbent.take_over(x)
    if "counters" not in arrays:
        return
    counts = json.loads(str(arrays["counters"]))
    depths = Counter({int(depth): count for depth, count in counts["depths"].items()})
    tree.counters = SearchCounters(**counts | {"depths": depths, "engines": Counter(counts["engines"])})
    tree.earlier_nodes = tree.counters.nodes
    tree.set_presolved(Presolved.from_arrays(section("presolved", arrays)))
    tree.reduced = bool(arrays.get("reduced", True))
    tree.earlier_bound = float(arrays.get("earlier_bound", -math.inf))
    if root := section("root", arrays):
        tree.set_root(Root.from_arrays(root), unpack_nodes(section("nodes", arrays)))
        tree.history = History.from_arrays(section("history", arrays))
    if saved_parts := section("parts", arrays):
        tree.parts = parts = Parts.from_arrays(tree, saved_parts)
        for k, part in parts.trees.items():
            _restore(part, section(f"part{k}", arrays))


def _write(path: Path, arrays: Arrays) -> None:
    archive = io.BytesIO()
    np.savez(archive, **arrays)  # type: ignore[arg-type]
    with replacing(path) as file:
        file.write(b"%s%d\n" % (MAGIC, VERSION))
        file.write(hashlib.sha256(archive.getbuffer()).digest())
        file.write(archive.getbuffer())


def _read(path: Path) -> Arrays:
    def refusal(cause: str) -> InputError:
        return InputError(f"{cause}; it is left as it is, so name another file or delete it", str(path))

    try:
        with open(path, "rb") as file:
            header = file.readline(len(MAGIC) + 8)
            version = header.removeprefix(MAGIC).strip()
            if not header.startswith(MAGIC) or not version.isdigit() or not int(version):
                raise refusal("this is no checkpoint, or a damaged one")
            if int(version) > VERSION:
                raise refusal(f"this checkpoint has version {int(version)}, which needs a later bnbsdp")
            digest, archive = file.read(hashlib.sha256().digest_size), file.read()
    except OSError as error:
        raise InputError(f"cannot read the checkpoint: {error.strerror}", str(path)) from None
    if hashlib.sha256(archive).digest() != digest:
        raise refusal("this checkpoint is damaged")
    return migrated(dict(np.load(io.BytesIO(archive), allow_pickle=False)), int(version))
