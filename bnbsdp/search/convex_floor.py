"""The bound of a convex objective, taken once before the root."""

import numpy as np

from bnbsdp.relaxations.convex import convex_bound
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.tree import Tree


def raise_to_convex_bound(tree: Tree, budget: Budget) -> None:
    """Presolve does not keep an objective convex, so the bound is that of the model as it was given."""
    options, incumbent = tree.options, tree.incumbent
    if options.provable or options.plain or not incumbent.valued.n_products or budget.interrupted:
        return
    if (found := convex_bound(incumbent.valued, options.parameters.root, budget)) is None:
        return
    floor, x = found
    budget.note(f"the objective is convex, and its continuous optimum is {incumbent.in_own_sense(floor):.9g}")
    if options.heuristics:
        incumbent.offer_original(np.where(incumbent.valued.integer, np.rint(x), x))
    tree.earlier_bound = max(tree.earlier_bound, floor)
