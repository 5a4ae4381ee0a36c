"""Starting a search again from a new root, and the rules that ask for it.

A restart gives up the open nodes. It keeps the incumbent, the counters and the bound that they had proved.
The driver asks each of `RULES` whenever it has taken in results, so a rule must be quick to say no, and must
not ask for ever. A new rule is a function of the tree and a line in `RULES`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.objective import centred
from bnbsdp.presolve.bottleneck import Bottleneck
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.reduce import presolve, presolve_again
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.parts import split_due
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError


@dataclass(frozen=True, slots=True)
class Restart:
    """The two steps run on the background thread, once the tasks of the old tree have ended."""

    reason: str  # for the log
    # A model derived from the tree's. It may leave out any point above the cutoff. None keeps the model.
    presolve: Callable[[Budget], Presolved] | None = None
    # The root of that model, made once the tree's incumbent belongs to it. None prepares it as the first.
    root: Callable[[Budget], Root] | None = None
    # The new model is the original with no reduction, and nothing that was pruned before counts as proved.
    unreduced: bool = False


def without_presolve(tree: Tree) -> Restart | None:
    """The reductions keep only some optimum, so if the original refuses that, the others may be lost."""
    if not tree.in_doubt:
        return None
    return _unreduced(tree, "a solution of the presolved model just breaks a row as written")


def for_lazy_rows(tree: Tree) -> Restart | None:
    """Lazy rows may hold a column that presolve has removed, or bound an LP that was unbounded."""
    gate, root = tree.gate, tree.root
    if gate is None or root is None:
        return None
    if gate.outgrown:
        return _unreduced(tree, "a lazy row holds a column that was recovered as a product")
    if not root.unbounded or tree.incumbent.value == np.inf:
        return None
    if gate.rows.n_rows == gate.rows_in_root:
        raise InputError(
            "the model is unbounded with the lazy rows so far, and those to come cannot be foreseen: "
            "give its columns bounds"
        )
    return _unreduced(tree, "lazy rows may bound the model")


def _unreduced(tree: Tree, cause: str) -> Restart:
    assert tree.presolved is not None
    is_centred, options = tree.presolved.centred, replace(tree.options, presolve=False)

    def unreduced(budget: Budget) -> Presolved:
        model = presolve(centred(tree.original) if is_centred else tree.original, options, budget)
        return replace(model, centred=is_centred)

    return Restart(f"{cause}: restarting without presolve", unreduced, unreduced=True)


def after_fixings(tree: Tree) -> Restart | None:
    """Presolve and cut again once many columns are fixed everywhere (Achterberg).

    An SDP drops the fixed columns at each node anyway, so only a search by LP bounds gains.
    """
    root, model, tuning = tree.root, tree.presolved, tree.options.parameters.restarts
    young = 0 < tree.counters.nodes - tree.counters.nodes_at_restart <= tuning.young_nodes
    if root is None or model is None or root.dual is None or not young or tree.history.work.sdp_pays:
        return None
    problem = model.problem
    if not tree.reduced or not tree.options.presolve or problem.integer.sum() < tuning.fewest_columns:
        return None
    if tree.verdict():
        return None
    cutoff, whole = tree.incumbent.cutoff, root.problem.box
    left = root.dual.narrowed(whole, problem.integer, cutoff)
    candidates = problem.integer & (problem.lower < problem.upper)
    # The least box that holds every open node, as far as the root's reduced costs leave them.
    lower, upper, fixed = whole.upper, whole.lower, 0
    for box in (node.box(whole) for node in tree.open_nodes() if node.bound <= cutoff):
        lower = np.minimum(lower, np.maximum(box.lower, left.lower))
        upper = np.maximum(upper, np.minimum(box.upper, left.upper))
        fixed = int(np.count_nonzero(candidates & (lower >= upper)))
        if fixed < max(1, tuning.fixed_share * candidates.sum(), tuning.removed_share * problem.n_columns):
            return None
    reason = f"{fixed} of {candidates.sum()} integer columns are fixed: restarting"
    return Restart(reason, partial(presolve_again, model, Box(lower, upper), tree.options)) if fixed else None


def at_a_new_threshold(tree: Tree) -> Restart | None:
    """Under a bottleneck objective, each better solution turns more rows into conflicts."""
    model, incumbent, options = tree.presolved, tree.incumbent, tree.options
    if model is None or not (tree.reduced and options.presolve and options.dual_reductions) or tree.verdict():
        return None
    bottleneck = Bottleneck.of(model.problem)
    # Long rows may well have a good LP, so for them the root's bound is awaited.
    if bottleneck is None or (tree.root is None and not bottleneck.short_rows.any()):
        return None
    # Each restart makes the incumbent's value the worst that the model allows.
    levels, worst, first = bottleneck.levels, bottleneck.worst, not tree.counters.restarts
    better = worst - incumbent.value > 2 * bottleneck.error + incumbent.steps.allowed_gap(incumbent.value)
    within = (levels > (tree.bound if first else incumbent.cutoff)) & (levels <= worst)
    if not (first or better) or not within.any():
        return None
    from bnbsdp.search.thresholds import Thresholds

    narrowed = partial(Thresholds(bottleneck, incumbent, options).narrowed, model, tree.bound)
    return Restart("a bottleneck objective: restarting with the conflicts of better solutions", narrowed)


def for_stronger_bound(tree: Tree) -> Restart | None:
    """The bound of an LP tree stays that of its weakest node, long after the SDP has begun to pay.

    So once the SDP has saved a good part of what that tree has cost, it gets the root.
    """
    root, work, tuning = tree.root, tree.history.work, tree.options.parameters.selection
    if root is None or root.node is None or work.returns or "sdp" in tree.counters.root_bounds:
        return None
    if not work.sdp_work:
        return None
    lp_work, sdp_work = work.lp_work + work.probing_work, work.sdp_work + work.unmeasured_work
    saved = (work.sdp_saved / work.sdp_work - 1) * sdp_work  # at the rate of the nodes that were measured
    if sdp_work > lp_work or saved < tuning.return_share * lp_work or tree.verdict():
        return None

    def same_root(budget: Budget) -> Root:
        history = tree.history.snapshot()
        history.work.returns += 1
        return replace(root, history=history)

    return Restart("the SDP pays: returning to the root with it", root=same_root)


def for_components(tree: Tree) -> Restart | None:
    """Small components are first searched together. The driver takes them apart in place of a new root."""
    return Restart("restarting with the components apart") if split_due(tree) else None


RULES: tuple[Callable[[Tree], Restart | None], ...] = (
    for_lazy_rows,
    without_presolve,
    for_stronger_bound,
    after_fixings,
    at_a_new_threshold,
    for_components,
)


def restart_due(tree: Tree) -> Restart | None:
    """What the first rule that applies asks for. A certificate records one tree, so it allows no restart."""
    if tree.options.provable:
        return None
    rules = RULES if tree.root is not None else (at_a_new_threshold,)
    return next(filter(None, (rule(tree) for rule in rules)), None)
