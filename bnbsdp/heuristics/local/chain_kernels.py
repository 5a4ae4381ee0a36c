"""The loops of `ChainWalk`. A trial changes the point and the sides at once, and notes how to undo that."""

from typing import Any, NamedTuple

import numpy as np

from bnbsdp.heuristics.local.choices import Choices
from bnbsdp.heuristics.local.dependents import Dependents
from bnbsdp.heuristics.local.randomness import QUANTILES, below
from bnbsdp.heuristics.local.sides import SLIGHT, TermLists
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import I64, inner_kernel, tight_kernel

# The most moves in a chain. Each flips up to four columns.
LONGEST_CHAIN = 8
# A side that is broken at all costs as much as this further excess.
ENTRY_FEE = 0.1
# After each sweep the penalties of the broken sides rise by this factor, or, if there are none, all fall.
RISE, FALL = 1.2, 0.95
# The places in `Journal.counts`.
TRIAL, SIDES, COLUMNS, WAITING, TERMS = range(5)


class Objective(NamedTuple):
    starts: Ints
    neighbours: Ints
    couplings: Floats
    full: Floats  # empty for a large model
    movable: Ints
    is_movable: Bools
    exponentials: Floats


class State(NamedTuple):
    x: Floats  # and a 1 at its end
    slopes: Floats
    excess: Floats  # of each side, without its owner
    penalties: Floats
    holders: Ints  # each item's column that is 1
    best: Floats
    values: Floats  # the objective and its record, both counted from the restart
    stream: Any


class Journal(NamedTuple):
    """What the trial in hand has changed. A stamp is the number of the last trial that changed its owner."""

    counts: Ints
    chain: Ints
    sides: Ints
    old_excess: Floats
    side_stamps: Ints
    columns: Ints
    old_x: Floats  # by column
    column_stamps: Ints
    waiting: Ints  # the dependent columns to settle
    is_waiting: Bools

    @classmethod
    def blank(cls, columns: int, sides: int) -> "Journal":
        def whole(size: int) -> Any:
            return np.zeros(size, np.int64)

        by_side: Any = whole(sides), np.zeros(sides), whole(sides)
        by_column: Any = whole(columns), np.zeros(columns), whole(columns)
        waiting: Any = whole(columns), np.zeros(columns, bool)
        return cls(whole(5), whole(4 * LONGEST_CHAIN), *by_side, *by_column, *waiting)


@inner_kernel
def _set(terms: TermLists, owners: Ints, state: State, journal: Journal, j: int, value: float) -> None:
    x, counts = state.x, journal.counts
    trial, n_sides, change = counts[TRIAL], counts[SIDES], value - x[j]
    if journal.column_stamps[j] != trial:
        journal.column_stamps[j], journal.old_x[j], journal.columns[counts[COLUMNS]] = trial, x[j], j
        counts[COLUMNS] += 1
    x[j] = value
    for k in range(terms.column_starts[j], terms.column_starts[j + 1]):
        side = terms.sides[k]
        if journal.side_stamps[side] != trial:
            journal.side_stamps[side] = trial
            journal.sides[n_sides], journal.old_excess[n_sides] = side, state.excess[side]
            n_sides += 1
        state.excess[side] += change * terms.weights[k] * x[terms.partners[k]]
        owner = owners[side]
        if owner >= 0 and not journal.is_waiting[owner]:
            journal.is_waiting[owner], journal.waiting[counts[WAITING]] = True, owner
            counts[WAITING] += 1
    counts[SIDES] = n_sides
    counts[TERMS] += 2 * (terms.column_starts[j + 1] - terms.column_starts[j])


@inner_kernel
def _settle(terms: TermLists, dependents: Dependents, state: State, journal: Journal) -> float:
    """Give each waiting column its best value. Returns the change in the objective."""
    counts, change = journal.counts, 0.0
    while counts[WAITING]:
        counts[WAITING] -= 1
        j = journal.waiting[counts[WAITING]]
        journal.is_waiting[j], level = False, dependents.lowest[j]
        for k in range(dependents.starts[j], dependents.starts[j + 1]):
            level = max(level, state.excess[dependents.owned[k]] * dependents.levels[dependents.owned[k]])
        counts[TERMS] += 2 + (dependents.starts[j + 1] - dependents.starts[j]) // 2
        if dependents.whole[j]:
            level = np.ceil(level - SLIGHT)
        value = dependents.signs[j] * min(level, dependents.highest[j])
        if value != state.x[j]:
            change += state.slopes[j] * (value - state.x[j])
            _set(terms, dependents.owners, state, journal, j, value)
    return change


@tight_kernel
def settle_all(terms: TermLists, dependents: Dependents, state: State, journal: Journal) -> None:
    counts = journal.counts
    counts[TRIAL], counts[SIDES], counts[COLUMNS] = counts[TRIAL] + 1, 0, 0
    for j in range(len(dependents.dependent)):
        if dependents.dependent[j]:
            journal.is_waiting[j], journal.waiting[counts[WAITING]] = True, j
            counts[WAITING] += 1
    _settle(terms, dependents, state, journal)


@inner_kernel
def _propose(choices: Choices, state: State, journal: Journal, j: int, length: int) -> int:
    """Add to the chain the flips of a move that changes column j. Returns its length, changed or not."""
    chain, item, stream = journal.chain, choices.items[j], state.stream
    stamps, trial = journal.column_stamps, journal.counts[TRIAL]
    if item < 0:
        chain[length] = j
        return length + 1
    holder = state.holders[item]
    if stamps[holder] == trial:
        return length
    place = choices.places[holder]
    if length == 0 and place >= 0 and below(stream, 8) < choices.exchanges:
        other = below(stream, len(state.holders))
        others_place = choices.places[state.holders[other]]
        if others_place >= 0 and others_place != place:
            first, second = choices.table[item, others_place], choices.table[other, place]
            if first >= 0 and second >= 0:
                chain[0], chain[1], chain[2], chain[3] = holder, first, state.holders[other], second
                return 4
    if j == holder:
        start = I64(choices.starts[item])
        j = choices.members[start + below(stream, I64(choices.starts[item + 1]) - start)]
    chain[length], chain[length + 1] = holder, j
    return length if j == holder else length + 2


@inner_kernel
def _coupling(objective: Objective, i: int, j: int) -> float:
    if len(objective.full):
        return float(objective.full[i, j])
    low, high = I64(objective.starts[i]), I64(objective.starts[i + 1])
    while low < high:
        middle = (low + high) >> 1
        if objective.neighbours[middle] == j:
            return float(objective.couplings[middle])
        if objective.neighbours[middle] < j:
            low = middle + 1
        else:
            high = middle
    return 0.0


@inner_kernel
def _repair(terms: TermLists, is_movable: Bools, state: State, journal: Journal, side: int) -> int:
    """A random column that the chain has not moved, and whose flip lowers the side; -1 if none is found."""
    start = I64(terms.side_starts[side])
    length = I64(terms.side_starts[side + 1]) - start
    k = below(state.stream, length)
    for probe in range(length):
        j = terms.side_columns[start + k]
        slope = terms.side_weights[start + k] * state.x[terms.side_partners[start + k]]
        if (
            slope * (0.5 - state.x[j]) < 0
            and is_movable[j]
            and journal.column_stamps[j] != journal.counts[TRIAL]
        ):
            journal.counts[TERMS] += probe
            return int(I64(j))
        # A scan favours the columns that follow long gaps, so a long side gets random probes instead.
        k = below(state.stream, length) if length > 16 and probe < length // 2 else (k + 1) * (k + 1 < length)
    journal.counts[TERMS] += length
    return -1


@inner_kernel
def _commit(objective: Objective, items: Ints, state: State, journal: Journal, length: int) -> int:
    """Bring the slopes and the holders up to date. Returns the number of slopes that change."""
    changed, slopes = I64(0), state.slopes
    for k in range(length):
        j = journal.chain[k]
        direction = 2 * state.x[j] - 1
        if items[j] >= 0 and direction > 0:
            state.holders[items[j]] = j
        links = I64(objective.starts[j + 1]) - I64(objective.starts[j])
        if len(objective.full) and 4 * links > len(slopes):
            row = objective.full[j]
            for i in range(len(slopes)):
                slopes[i] += direction * row[i]
            changed += len(slopes) // 2
        else:
            for link in range(objective.starts[j], objective.starts[j + 1]):
                slopes[objective.neighbours[link]] += direction * objective.couplings[link]
            changed += 2 * links
    return changed


@tight_kernel
def walk(
    objective: Objective,
    terms: TermLists,
    choices: Choices,
    dependents: Dependents,
    state: State,
    journal: Journal,
    trials: int,
    temperature: float,
    scale: float,
) -> tuple[int, int, int, int, int]:
    """Counts the rises, those taken, the steps of chains, the terms read and the slopes changed."""
    x, excess, spare, stream = state.x, state.excess, dependents.spare, state.stream
    counts, chain, penalties = journal.counts, journal.chain, state.penalties
    rises = taken = steps = changed = broken = until_review = counts[TERMS] = 0
    for side in range(len(excess)):
        broken += excess[side] - spare[side] > SLIGHT
    for _ in range(trials):
        if until_review == 0:
            until_review = max(len(objective.movable), len(excess) // 4)
            for side in range(len(excess)):
                if broken == 0:
                    penalties[side] = max(penalties[side] * FALL, 1e-3 * scale)
                elif excess[side] - spare[side] > SLIGHT:
                    penalties[side] = min(penalties[side] * RISE, 1e9 * scale)
        until_review -= 1
        if broken == 0 and state.values[0] < state.values[1] - SLIGHT * scale:
            state.values[1], changed = state.values[0], changed + len(x) // 2
            for j in range(len(state.best)):
                state.best[j] = x[j]

        counts[TRIAL], counts[SIDES], counts[COLUMNS] = counts[TRIAL] + 1, 0, 0
        allowed = temperature * objective.exponentials[below(stream, QUANTILES)] + SLIGHT * scale
        column = objective.movable[below(stream, len(objective.movable))]
        done, cost, accepted = I64(0), 0.0, False
        for step in range(LONGEST_CHAIN):
            length = _propose(choices, state, journal, column, done)
            if length == done:
                break
            for k in range(done, length):
                slope = state.slopes[chain[k]]
                for i in range(k if len(objective.couplings) else 0):
                    direction = 2 * x[chain[i]] - 1 if i < done else 1 - 2 * x[chain[i]]
                    slope += direction * _coupling(objective, chain[k], chain[i])
                cost += slope * (1 - 2 * x[chain[k]])
            # A change or an exchange is a whole move, and most can be refused without a look at the sides.
            if step == 0 and length > 1 and cost > allowed and broken == 0 and not len(dependents.owned):
                rises += 1
                break
            for k in range(done, length):
                _set(terms, dependents.owners, state, journal, chain[k], 1 - x[chain[k]])
            cost += _settle(terms, dependents, state, journal)
            done, steps = length, steps + 1

            change, now_broken, worse, target = cost, broken, I64(0), I64(0)
            for k in range(counts[SIDES]):
                side = journal.sides[k]
                before, after = journal.old_excess[k] - spare[side], excess[side] - spare[side]
                if before > SLIGHT:
                    change, now_broken = change - penalties[side] * (before + ENTRY_FEE), now_broken - 1
                if after > SLIGHT:
                    change, now_broken = change + penalties[side] * (after + ENTRY_FEE), now_broken + 1
                    if after > before + SLIGHT:
                        worse += 1
                        target = side if below(stream, worse) == 0 else target
            counts[TERMS] += counts[SIDES]
            accepted = change <= allowed
            if accepted or worse == 0:
                rises += change > SLIGHT * scale
                if accepted:
                    taken, broken = taken + (change > SLIGHT * scale), now_broken
                break
            if worse > LONGEST_CHAIN - 1 - step:
                break
            column = _repair(terms, objective.is_movable, state, journal, target)
            if column < 0:
                break

        if accepted:
            state.values[0] += cost
            changed += _commit(objective, choices.items, state, journal, done)
        else:
            for k in range(counts[SIDES]):
                excess[journal.sides[k]] = journal.old_excess[k]
            for k in range(counts[COLUMNS]):
                x[journal.columns[k]] = journal.old_x[journal.columns[k]]
    return rises, taken, steps, counts[TERMS], changed
