"""Walking the tree. Every part of the root's box is a leaf or is split in two, so the leaves cover it."""

import math
from collections.abc import Iterable

import numpy as np

from bnbsdp.proof.certificate import Branch, Fixing, Leaf, Step
from bnbsdp.proof.leaves import leaf_bound, value_bounds
from bnbsdp.proof.polynomials import Box, Extended, Rejected, fixed, tighter_highest
from bnbsdp.proof.program import ExactProgram


def check_tree(program: ExactProgram, steps: Iterable[Step], threshold: Extended) -> tuple[Extended, int]:
    """The least bound of any part of the tree, which is above `threshold`, and the number of leaves.

    A box of None is known to be empty. The steps for it are read, but prove nothing new.
    """
    waiting: list[Box | None] = [program.root]
    least: Extended = math.inf
    leaves = 0
    for step in steps:
        if not waiting:
            raise Rejected("there are steps after the end of the tree")
        box = waiting.pop()
        if isinstance(step, Branch):
            if step.column >= program.n_columns or len(waiting) > program.n_columns:
                raise Rejected("the tree does not fit the columns of the model")
            for value in 1 - step.value, step.value:
                waiting.append(program.constraints.narrowed(box, [(step.column, value)]))
        elif isinstance(step, Fixing):
            bounds = [] if box is None else value_bounds(program, box, step.products)
            beyond = [(column, value, bound) for column, value, bound in bounds if bound > threshold]
            least = min([least, *(bound for _, _, bound in beyond)])
            waiting.append(program.constraints.narrowed(box, [(j, 1 - value) for j, value, _ in beyond]))
        else:
            leaves += 1
            if box is not None:
                least = min(least, _checked(program, box, step, threshold, leaves))
    if waiting:
        raise Rejected("the leaves do not cover every 0-1 point: a part of the tree is missing")
    return least, leaves


def _checked(program: ExactProgram, box: Box, leaf: Leaf, threshold: Extended, number: int) -> Extended:
    try:
        with np.errstate(all="ignore"):
            bound = leaf_bound(program, box, leaf)
    except (OverflowError, np.linalg.LinAlgError):
        raise Rejected(f"leaf {number}: its multipliers are too large") from None
    except Rejected as rejection:
        raise Rejected(f"leaf {number}: {rejection}") from None
    if bound > threshold or bound == math.inf:
        return bound
    # A bound above every value that the objective takes in the box shows that the box is empty.
    if bound * program.objective.denominator > tighter_highest(fixed(program.objective.terms, box)):
        return math.inf
    raise Rejected(f"leaf {number}: its bound is too weak to rule out a better solution")
