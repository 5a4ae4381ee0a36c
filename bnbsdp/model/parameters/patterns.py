"""The parameters of the pattern bound."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class PatternParameters:
    # A model with fewer columns is quickly solved by any bound.
    least_columns: int = 30
    # The most 0-1 points that are tested in all blocks together, and the most of them that may be feasible.
    most_points: int = 2**25
    most_patterns: int = 2**21
    # The most nominal seconds that testing them may take. Every worker may have to do it again.
    listing_work: float = 4.0
    # At least this share of the columns must lie in blocks of so many. The hull of a smaller one adds little.
    large_share: float = 0.75
    large_block: int = 5
    # The most rows that may link the blocks: the master LP is dense.
    most_links: int = 200
    # The patterns that a round gives to the master LP, for each of its rows, and the most rounds of a node.
    new_patterns: float = 2
    most_rounds: int = 200
    # Children inherit the patterns that their parent could not exclude, if there are at most so many.
    inherited_patterns: int = 2**18
