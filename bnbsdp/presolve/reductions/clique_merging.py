"""Merging rows that say "at most one of these literals" into fewer and longer ones.

This is the clique merging of Achterberg, Bixby, Gu, Rothberg and Weninger (2020), on the packings of the
conflict graph. Sets of literals are the bits of Python integers.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import and_, or_

import numpy as np
from scipy import sparse

from bnbsdp.presolve.edits import add_rows, drop_rows
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget


def merge_cliques(model: Presolved, budget: Budget) -> Presolved:
    """Extend each such inequality greedily to a maximal clique of conflicts, and drop the rows inside one."""
    problem, n = model.problem, model.problem.n_columns
    equality = model.entries.equalities
    packings = _packing_rows(model.entries) if n <= model.parameters.clique_columns else {}
    if (conflicts := _neighbours(packings.values(), n, budget)) is None:
        return model

    uncovered = dict(conflicts)
    holders: dict[int, int] = defaultdict(int)  # for each literal, the kept rows that hold it
    room = model.parameters.clique_growth * sum(map(len, packings.values()))
    dropped, merged = np.zeros(problem.n_rows, dtype=bool), {}
    for row in sorted(packings, key=lambda row: (not equality[row], -len(packings[row]))):
        if budget.exhausted:
            break
        literals = packings[row]
        if not equality[row] and reduce(and_, (holders[literal] for literal in literals)):
            dropped[row] = True
            continue
        if not equality[row] and room > 0 and (added := _extension(literals, conflicts, uncovered)):
            literals = merged[row] = literals + added
            dropped[row], room = True, room - len(literals)
        budget.spend(len(literals) * (1e-6 + 5e-11 * n))
        members = _bits(literals)
        for literal in literals:
            holders[literal] |= 1 << row
            uncovered[literal] &= ~members
    names = [problem.row_names[i] for i in merged]
    return _with_cliques(drop_rows(model, dropped), list(merged.values()), names)


def _neighbours(packings: Iterable[list[int]], n: int, budget: Budget) -> dict[int, int] | None:
    """For each literal, the others that share a packing with it; None if the budget ends first."""
    conflicts: dict[int, int] = defaultdict(int)
    for literals in packings:
        if budget.exhausted:
            return None
        budget.spend(len(literals) * (4e-7 + 2e-11 * n))
        members = _bits(literals)
        for literal in literals:
            conflicts[literal] |= members ^ (1 << literal)
    return conflicts


def _packing_rows(entries: Entries) -> dict[int, list[int]]:
    """The literals of each row that allows at most one of them; nothing if all such rows are equalities."""
    graph = entries.conflict_graph
    one_sided = graph.packings & (entries.only_side[graph.row] != 0)
    if not one_sided.any():
        return {}
    chosen = np.flatnonzero(one_sided | (graph.packings & graph.is_upper & entries.equalities[graph.row]))
    literals, starts, rows = graph.literals.tolist(), graph.starts.tolist(), graph.row.tolist()
    return {
        rows[k]: literals[starts[k] : starts[k + 1]] for k in sorted(chosen.tolist(), key=rows.__getitem__)
    }


def _bits(literals: list[int]) -> int:
    return reduce(or_, (1 << literal for literal in literals))


def _extension(literals: list[int], conflicts: dict[int, int], uncovered: dict[int, int]) -> list[int]:
    """Literals that conflict with all of these and each other; first those with conflicts in no kept row."""
    candidates = reduce(and_, (conflicts[literal] for literal in literals))
    fresh = reduce(and_, (uncovered[literal] for literal in literals))
    added = []
    while candidates:
        literal = (candidates & fresh or candidates & uncovered[literals[0]] or candidates).bit_length() - 1
        added.append(literal)
        candidates &= conflicts[literal]
        fresh &= uncovered[literal]
    return added


def _with_cliques(model: Presolved, cliques: list[list[int]], names: list[str]) -> Presolved:
    if not cliques:
        return model
    n = model.problem.n_columns
    row = np.repeat(np.arange(len(cliques)), [len(clique) for clique in cliques])
    negated, column = np.divmod(np.concatenate(cliques), n)
    matrix = sparse.csr_array((1.0 - 2 * negated, (row, column)), shape=(len(cliques), n))
    return add_rows(model, matrix, -np.inf, 1.0 - np.bincount(row, negated), names)
