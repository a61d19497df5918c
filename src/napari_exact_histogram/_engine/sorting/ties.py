"""Ranks samples in memory, a key at a time, sorting only those that are still tied."""

from typing import NamedTuple

import numpy as np

from ..loops import twinned
from ..runner import Runner
from ..scan import Scan
from .words import sort_groups


class Ties(NamedTuple):
    """Groups of samples that no key so far has separated. A group owns a run of ranks."""

    members: np.ndarray  # increasing indices into the caller's arrays
    group: np.ndarray  # of each member
    start: np.ndarray  # of each group: its first rank, from 0
    size: np.ndarray


class Levels(NamedTuple):
    """Output values, of which the next one starts at each of the ranks `cuts`."""

    values: np.ndarray
    cuts: np.ndarray

    def of_ranks(self, first: int, stop: int) -> np.ndarray:
        """The value for each rank in a range."""
        low, high = np.searchsorted(self.cuts, [first, stop - 1], "right")
        edges = np.concatenate([[first], self.cuts[low:high], [stop]])
        return self.values[low : high + 1].repeat(edges[1:] - edges[:-1])

    def within(self, start: np.ndarray, size: np.ndarray) -> "Levels":
        """For ranks that count through the increasing runs alone."""
        offset = np.cumsum(size) - size
        if np.array_equal(offset, start):
            return self
        holder = np.maximum(np.searchsorted(start, self.cuts, "right") - 1, 0)
        into = np.minimum(np.maximum(self.cuts - start[holder], 0), size[holder])
        return Levels(self.values, offset[holder] + into)


def count_cuts(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """How many cuts fall strictly inside each run of ranks; -1 for an empty run on a cut."""
    return np.searchsorted(cuts, start + size, "left") - np.searchsorted(cuts, start, "right")


def holds_cut(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    return count_cuts(start, size, cuts) > 0


def rank_samples(
    scan: Scan,
    places: np.ndarray,
    ties: Ties,
    depth: int,
    keys: np.ndarray,
    levels: Levels | None,
    runner: Runner,
) -> tuple[np.ndarray, Ties]:
    """The ranks of the samples at `places`, and the ties that were left to pixel order.

    `keys` are theirs at `depth`. With `levels`, the samples get those in place of ranks, and ties
    within one level do not count.
    """
    labels = np.empty(places.size, ties.members.dtype if levels is None else levels.values.dtype)
    step = break_ties if levels is None else deal_ties
    before, ties = ties, step(ties, keys, labels, levels, runner)
    for deeper in range(depth + 1, scan.last_depth + 1):
        before = ties
        if ties.members.size:
            keys = scan.keys_at(deeper, places.take(ties.members), runner)
            ties = step(ties, keys, labels, levels, runner)
    return labels, before


def break_ties(
    ties: Ties, keys: np.ndarray, labels: np.ndarray, levels: Levels | None, runner: Runner
) -> Ties:
    """Write into `labels` each member's rank or level by `keys`; return the ties that remain."""
    is_first_try = True
    while True:
        own = None if levels is None else levels.within(ties.start, ties.size)
        order, like_next, sure = sort_groups(ties.group, ties.size, keys, runner, is_first_try)
        _label(ties, order, labels, own, runner)
        kept, ties = _still_tied(ties, order, like_next, own)
        keys, is_first_try = keys.take(kept), False
        if sure or _agree_in_groups(keys, ties):
            return ties


@twinned
def deal_ties(
    ties: Ties, keys: np.ndarray, labels: np.ndarray, levels: Levels | None, runner: Runner
) -> Ties:
    """`break_ties` with levels, which can be had without sorting."""
    return break_ties(ties, keys, labels, levels, runner)


def _agree_in_groups(keys: np.ndarray, ties: Ties) -> bool:
    one_of_each = np.empty(ties.size.size, keys.dtype)
    one_of_each[ties.group] = keys
    return np.array_equal(one_of_each.take(ties.group), keys)


def _gaps(ties: Ties) -> np.ndarray:
    """For each group, from a position among the sorted members to its rank."""
    return ties.start - (np.cumsum(ties.size) - ties.size)


def _label(
    ties: Ties, order: np.ndarray, labels: np.ndarray, levels: Levels | None, runner: Runner
) -> None:
    has_gaps = levels is None and (gaps := _gaps(ties)).any()
    gap = np.repeat(gaps, ties.size) if has_gaps else None
    everyone = ties.members.size == labels.size

    def label(span: slice) -> None:
        samples = order[span] if everyone else ties.members.take(order[span])
        if levels is not None:
            labels[samples] = levels.of_ranks(span.start, span.stop)
        else:
            ranks = np.arange(span.start, span.stop, dtype=labels.dtype)
            labels[samples] = ranks if gap is None else ranks + gap[span]

    runner.over_spans("Sorting", label, order.size)


def _still_tied(
    ties: Ties, order: np.ndarray, like_next: np.ndarray, levels: Levels | None
) -> tuple[np.ndarray, Ties]:
    """Which members are, and their ties. Overwrites `order`."""
    first = size = like_next
    if like_next.size:
        run_edges = np.flatnonzero(np.diff(like_next, prepend=-2, append=-2) != 1)
        first, size = like_next[run_edges[:-1]], np.diff(run_edges) + 1
        if levels is not None:
            matters = holds_cut(first, size, levels.cuts)
            first, size = first[matters], size[matters]
    if not first.size:
        return first, Ties(first, first, first, first)

    start = first + _gaps(ties).take(ties.group.take(order.take(first)))
    tied = order.take(np.repeat(first - (np.cumsum(size) - size), size) + np.arange(size.sum()))
    is_tied = np.zeros(order.size, bool)
    is_tied[tied] = True
    kept = np.flatnonzero(is_tied)
    group_of = order  # no longer needed, and new memory is slow to touch
    group_of[tied] = np.repeat(np.arange(size.size), size)
    return kept, Ties(ties.members.take(kept), group_of.take(kept), start, size)
