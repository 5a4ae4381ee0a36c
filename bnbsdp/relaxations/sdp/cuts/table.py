"""The cut families of the 0-1 lifting, in the order in which a round separates them."""

from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC
from bnbsdp.relaxations.sdp.cuts.rlt import RLT

FAMILIES = (HYPERMETRIC, RLT)
