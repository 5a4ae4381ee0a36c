"""What a cut family is: a name, a way to make its separator, and whether a certificate can state its cuts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bnbsdp.model.parameters.sdp import CuttingParameters, SeparationParameters
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.storage.interface import Cuts
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints


class AnyLiftedNode(Protocol):
    """A node as any lifting returns it. A family that suits only one lifting may read more of it."""

    @property
    def program(self) -> NodeSdp: ...


class Separator(Protocol):
    """Finds one family's cuts at one node. It may keep buffers from round to round."""

    @property
    def empty(self) -> Cuts:
        """The family's rows before any is separated, in the storage that it uses."""

    def separate(self, cuts: Any, Y: Floats, variance: float, budget: Budget) -> tuple[Cuts, float]:
        """Those of the family's `cuts` that have a multiplier, then new ones; and the worst new violation.

        Violations shrink with the mean `variance` of the indices, so thresholds should be scaled by it.
        """


@dataclass(frozen=True)
class SeparatorSettings:
    cutting: CuttingParameters  # for the engine in use
    separation: SeparationParameters
    rng: np.random.Generator
    effort: float = 1.0  # at most 1; it scales how long a separator searches


@dataclass(frozen=True)
class CutFamily:
    name: str  # the key of its rows in a program and in a warm start
    # Makes the separator of a lifted node, or None if the family has no cuts there.
    separator: Callable[[Any, SeparatorSettings], Separator | None]
    # Whether `reasons.py` hands its multipliers to the checker. Otherwise it is off under a certificate.
    provable: bool = False


def separators_of(
    families: Iterable[CutFamily], node: AnyLiftedNode, settings: SeparatorSettings
) -> dict[str, Separator]:
    made = {family.name: family.separator(node, settings) for family in families}
    return {name: separator for name, separator in made.items() if separator is not None}


def most_violated(violation: Floats, limit: int, threshold: float) -> Ints:
    """The places of the largest violations above the threshold, at most `limit` and in no order."""
    violated = np.flatnonzero(violation > threshold)
    return (
        violated if len(violated) <= limit else violated[np.argpartition(-violation[violated], limit)[:limit]]
    )
