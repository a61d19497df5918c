"""Ranks samples in memory, or deals them levels, a key at a time while any are still tied."""

from typing import Any, NamedTuple

import numpy as np

from ..cuts import Levels, settle_buckets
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
    for own_depth in range(depth, scan.last_depth + 1):
        before = ties
        if not ties.members.size:
            break
        if own_depth > depth:
            keys = scan.keys_at(own_depth, places.take(ties.members), runner)
        if levels is None:
            ties = break_ties(ties, keys, labels, runner)
        else:
            ties = deal_ties(ties, keys, labels, levels)
    return labels, before


def deal_ties(ties: Ties, keys: np.ndarray, labels: np.ndarray, levels: Levels) -> Ties:
    """Write each member's level into `labels`; return the ties that still hold a cut."""
    is_done = False
    while ties.members.size and not is_done:
        *parts, keys, is_done = divide_groups(*ties, keys, labels, *levels)
        ties = Ties(*parts)
    return ties


@twinned
def divide_groups(
    members: np.ndarray,
    group: np.ndarray,
    start: np.ndarray,
    size: np.ndarray,
    keys: np.ndarray,
    labels: np.ndarray,
    values: np.ndarray,
    cuts: np.ndarray,
) -> tuple[Any, ...]:
    """Count each group into buckets of its own range of keys, and label its members by them.

    Returns the fields of `Ties` for the buckets that hold a cut, their members' keys, and whether
    each has a single key.
    """
    group = group.astype(np.intp, copy=False)
    low, high = np.where(size > 0, 2**63 - 1, 0), np.where(size > 0, -(2**63), 0)
    np.minimum.at(low, group, keys)
    np.maximum.at(high, group, keys)
    cuts_before = np.concatenate([cuts.searchsorted(start), [cuts.size]])
    # A round has a fixed cost, so few groups are divided finely.
    wanted = 4 + 4096 / size.size + 4 * np.sqrt((cuts_before[1:] - cuts_before[:-1]) * size)
    shift = np.maximum(np.frexp((high - low).view(np.uint64) / wanted)[1], 0, dtype=np.int64)
    low >>= shift
    edges = np.concatenate([[0], ((high >> shift) - low + 1).cumsum()])

    bucket = shift.take(group, mode="clip")  # no index is out of range, but that is the fastest
    np.right_shift(keys, bucket, out=bucket)
    bucket += (edges[:-1] - low).take(group, mode="clip")
    counts = np.bincount(bucket, minlength=edges[-1])
    level, still_open, new_start = settle_buckets(start, edges, counts, Levels(values, cuts))
    labels[... if members.size == labels.size else members] = level.take(bucket, mode="clip")

    is_open, new_size = np.zeros(counts.size, bool), counts[still_open]
    is_open[still_open] = True
    kept = is_open.take(bucket, mode="clip").nonzero()[0]
    group_of = counts  # no longer needed
    group_of[still_open] = np.arange(still_open.size)
    new_group, is_done = group_of.take(bucket.take(kept)), not shift.any()
    return members.take(kept), new_group, new_start, new_size, keys.take(kept), is_done


def break_ties(ties: Ties, keys: np.ndarray, ranks: np.ndarray, runner: Runner) -> Ties:
    """Write each member's rank by `keys` into `ranks`; return the ties that remain."""
    is_first_try = True
    while True:
        order, like_next, sure = sort_groups(ties.group, ties.size, keys, runner, is_first_try)
        _write_ranks(ties, order, ranks, runner)
        kept, ties = _still_tied(ties, order, like_next)
        keys, is_first_try = keys.take(kept), False
        if sure or _agree_in_groups(keys, ties):
            return ties


def _agree_in_groups(keys: np.ndarray, ties: Ties) -> bool:
    one_of_each = np.empty(ties.size.size, keys.dtype)
    one_of_each[ties.group] = keys
    return np.array_equal(one_of_each.take(ties.group), keys)


def _gaps(ties: Ties) -> np.ndarray:
    """For each group, from a position among the sorted members to its rank."""
    return ties.start - (np.cumsum(ties.size) - ties.size)


def _write_ranks(ties: Ties, order: np.ndarray, ranks: np.ndarray, runner: Runner) -> None:
    gaps = _gaps(ties)
    gap = np.repeat(gaps, ties.size) if gaps.any() else None
    everyone = ties.members.size == ranks.size

    def write(span: slice) -> None:
        samples = order[span] if everyone else ties.members.take(order[span])
        own = np.arange(span.start, span.stop, dtype=ranks.dtype)
        ranks[samples] = own if gap is None else own + gap[span]

    runner.over_spans("Sorting", write, order.size)


def _still_tied(ties: Ties, order: np.ndarray, like_next: np.ndarray) -> tuple[np.ndarray, Ties]:
    """Which members are, and their ties. Overwrites `order`."""
    if not like_next.size:
        return like_next, Ties(like_next, like_next, like_next, like_next)
    run_edges = np.flatnonzero(np.diff(like_next, prepend=-2, append=-2) != 1)
    first, size = like_next[run_edges[:-1]], np.diff(run_edges) + 1
    start = first + _gaps(ties).take(ties.group.take(order.take(first)))
    tied = order.take(np.repeat(first - (np.cumsum(size) - size), size) + np.arange(size.sum()))
    is_tied = np.zeros(order.size, bool)
    is_tied[tied] = True
    kept = np.flatnonzero(is_tied)
    group_of = order  # no longer needed, and new memory is slow to touch
    group_of[tied] = np.repeat(np.arange(size.size), size)
    return kept, Ties(ties.members.take(kept), group_of.take(kept), start, size)
