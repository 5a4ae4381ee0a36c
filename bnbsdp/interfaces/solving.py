"""What every plug-in does around `solve`: showing the log, and telling what a stop at a gap has proved."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from bnbsdp.api import solve
from bnbsdp.model.events import Event
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result, Status


def solve_aloud(problem: Problem, settings: Mapping[str, Any], listener: Callable[[Event], object]) -> Result:
    """`solve`, whose events the listener gets before the user's own callback does."""
    callback = settings.get("callback")

    def both(event: Event) -> Any:
        listener(event)
        return callback(event) if callback else None

    return solve(problem, **{**settings, "callback": both})


def solve_verbosely(problem: Problem, settings: Mapping[str, Any], verbose: bool) -> Result:
    """`solve`, with the progress on standard error if `verbose`."""
    if not verbose:
        return solve(problem, **settings)
    from bnbsdp.report.progress import listening

    with listening() as listener:
        return solve_aloud(problem, settings, listener)


def is_unsettled(result: Result, settings: Mapping[str, Any]) -> bool:
    """Whether a search ended as `gap_limit` outside the gap that was asked for.

    That happens where no LP could settle a node. The libraries call a stop within the gap optimal, and
    this one a numerical failure.
    """
    if result.status != Status.GAP_LIMIT:
        return False
    if result.objective is None or result.bound is None:
        return True
    allowed = max(settings.get("abs_gap") or 0.0, (settings.get("gap") or 0.0) * abs(result.objective))
    rounding = 2 * math.ulp(max(abs(result.objective), abs(result.bound)))
    return not (allowed > 0 and abs(result.objective - result.bound) <= allowed + rounding)
