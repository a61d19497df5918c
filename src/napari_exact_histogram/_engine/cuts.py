"""Output levels along the order. A *cut* is the rank at which the next level starts."""

from typing import NamedTuple

import numpy as np


class Levels(NamedTuple):
    """Output values, of which the next one starts at each of the ranks `cuts`."""

    values: np.ndarray
    cuts: np.ndarray

    def of_ranks(self, first: int, stop: int) -> np.ndarray:
        """The value for each rank in a range."""
        low, high = np.searchsorted(self.cuts, [first, stop - 1], "right")
        edges = np.concatenate([[first], self.cuts[low:high], [stop]])
        return self.values[low : high + 1].repeat(edges[1:] - edges[:-1])


def count_cuts(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """How many cuts fall strictly inside each run of ranks; -1 for an empty run on a cut."""
    return cuts.searchsorted(start + size, "left") - cuts.searchsorted(start, "right")


def holds_cut(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    return count_cuts(start, size, cuts) > 0


def settle_buckets(
    first_rank: np.ndarray, edges: np.ndarray, counts: np.ndarray, levels: Levels
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each bucket's level; and the buckets that hold a cut instead, with their first ranks.

    Run i of ranks starts at `first_rank[i]`, and is divided into the buckets from `edges[i]` on.
    """
    values, cuts = levels
    ends = counts.cumsum()
    gaps = first_rank - (ends[edges[:-1]] - counts[edges[:-1]])
    if gaps.any():
        ends += gaps.repeat(edges[1:] - edges[:-1])
    # A cut raises the level of every bucket from the first that ends after it.
    raised = np.concatenate([[0], ends.searchsorted(cuts, "right"), [counts.size]])
    lengths = raised[1:] - raised[:-1]
    last_in_bucket = lengths[1:] > 0
    bucket = raised[1:-1][last_in_bucket]
    start = ends[bucket] - counts[bucket]
    is_open = cuts[last_in_bucket] > start
    return values.repeat(lengths), bucket[is_open], start[is_open]
