"""Ranks samples in memory, a key at a time, sorting only those that are still tied."""

import threading
from dataclasses import dataclass

import numpy as np

from ..runner import Runner
from ..scan import Scan
from .sample_sort import sort_words

_RECORDS = threading.Lock()


@dataclass
class Ties:
    """Groups of samples that no key so far has separated. A group owns a run of ranks."""

    members: np.ndarray  # increasing indices into the caller's arrays
    group: np.ndarray  # of each member
    start: np.ndarray  # of each group: its first rank, from 0
    size: np.ndarray


def count_cuts(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """How many cuts fall strictly inside each run of ranks; -1 for an empty run on a cut."""
    return np.searchsorted(cuts, start + size, "left") - np.searchsorted(cuts, start, "right")


def holds_cut(start: np.ndarray, size: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    return count_cuts(start, size, cuts) > 0


def bit_length(numbers: np.ndarray) -> np.ndarray:
    """As int.bit_length; may be one too many just below a power of two above 2**53."""
    return np.frexp(numbers.astype(np.float64))[1].astype(np.int64)


def widen_ranges(low: np.ndarray, high: np.ndarray, group: np.ndarray, keys: np.ndarray) -> None:
    """Make each group's range take in its keys. Threads may share `low` and `high`."""
    # Few keys set a new record, and finding those is faster than ufunc.at on all.
    for record, beats, best in ((low, np.less, np.minimum), (high, np.greater, np.maximum)):
        new = np.flatnonzero(beats(keys, record.take(group, mode="clip")))
        with _RECORDS:
            best.at(record, group.take(new), keys.take(new))


def rank_samples(
    scan: Scan,
    places: np.ndarray,
    ties: Ties,
    depth: int,
    keys: np.ndarray,
    cuts: np.ndarray | None,
    runner: Runner,
) -> tuple[np.ndarray, Ties]:
    """The ranks among the samples at `places`, and the ties that were left to pixel order.

    `keys` are theirs at `depth`. With `cuts`, samples on one level may be ranked in any order.
    """
    ranks = np.empty_like(ties.members)
    before, ties = ties, break_ties(ties, keys, ranks, cuts, runner)
    for deeper in range(depth + 1, scan.last_depth + 1):
        before = ties
        if ties.members.size:
            keys = scan.keys_at(deeper, places.take(ties.members), runner)
            ties = break_ties(ties, keys, ranks, cuts, runner)
    return ranks, before


def break_ties(
    ties: Ties, keys: np.ndarray, ranks: np.ndarray, cuts: np.ndarray | None, runner: Runner
) -> Ties:
    """Write into `ranks` each member's rank by `keys`, and return the ties that remain."""
    while True:
        packed, index_bits, lossless = _pack(ties, keys, runner)
        packed = sort_words(packed, runner)
        kept, ties = _unpack(packed, index_bits, ties, ranks, cuts, runner)
        if lossless:
            return ties
        keys = keys.take(kept)
        if _agree_in_groups(keys, ties):
            return ties


def _agree_in_groups(keys: np.ndarray, ties: Ties) -> bool:
    one_of_each = np.empty(ties.size.size, keys.dtype)
    one_of_each[ties.group] = keys
    return np.array_equal(one_of_each.take(ties.group), keys)


def _pack(ties: Ties, keys: np.ndarray, runner: Runner) -> tuple[np.ndarray, int, bool]:
    """Group, leading bits of the key, and index, in one word: sorting those beats argsort."""
    index_bits = keys.size.bit_length()
    spare_bits = 64 - 2 * index_bits
    low = np.full(ties.size.size, np.iinfo(np.int64).max)
    high = np.full(ties.size.size, np.iinfo(np.int64).min)
    runner.over_spans(
        "Sorting", lambda s: widen_ranges(low, high, ties.group[s], keys[s]), keys.size
    )
    # Each group gets codes in proportion to its size.
    key_bits = bit_length(ties.size) - 1 + spare_bits
    shift = np.maximum(bit_length((high - low).view(np.uint64)) - key_bits, 0).view(np.uint64)
    first_code = (np.cumsum(ties.size) - ties.size).view(np.uint64) << np.uint64(spare_bits)
    packed = np.empty(keys.size, np.uint64)

    def pack(span: slice) -> None:
        group = ties.group[span].astype(np.intp, copy=False)
        code = (keys[span] - low.take(group, mode="clip")).view(np.uint64)
        code >>= shift.take(group, mode="clip")
        code += first_code.take(group, mode="clip")
        code <<= np.uint64(index_bits)
        np.bitwise_or(code, np.arange(span.start, span.stop, dtype=np.uint64), out=packed[span])

    runner.over_spans("Sorting", pack, keys.size)
    return packed, index_bits, not shift.any()


def _unpack(
    packed: np.ndarray,
    index_bits: int,
    ties: Ties,
    ranks: np.ndarray,
    cuts: np.ndarray | None,
    runner: Runner,
) -> tuple[np.ndarray, Ties]:
    index_mask = np.uint64(2**index_bits - 1)
    ends = np.cumsum(ties.size)
    gaps = ties.start - (ends - ties.size)  # from a position in `packed` to a rank
    gap = np.repeat(gaps, ties.size) if gaps.any() else None
    everyone = ties.members.size == ranks.size

    def unpack(span: slice) -> np.ndarray:
        index = (packed[span] & index_mask).view(np.int64)
        rank = np.arange(span.start, span.stop)
        ranks[index if everyone else ties.members.take(index)] = (
            rank if gap is None else rank + gap[span]
        )
        words = packed[span.start : span.stop + 1]
        return span.start + np.flatnonzero((words[1:] ^ words[:-1]) <= index_mask)

    like_next = np.concatenate(runner.over_spans("Sorting", unpack, packed.size))
    run_edges = np.flatnonzero(np.diff(like_next, prepend=-2, append=-2) != 1)
    first, size = like_next[run_edges[:-1]], np.diff(run_edges) + 1
    start = first if gap is None else first + gap[first]
    if cuts is not None:
        matters = holds_cut(start, size, cuts)
        first, size, start = first[matters], size[matters], start[matters]

    positions = np.repeat(first - (np.cumsum(size) - size), size) + np.arange(size.sum())
    tied = (packed.take(positions) & index_mask).view(np.int64)
    is_tied = np.zeros(packed.size, bool)
    is_tied[tied] = True
    kept = np.flatnonzero(is_tied)
    group_of = packed.view(np.int64)  # no longer needed, and new memory is slow to touch
    group_of[tied] = np.repeat(np.arange(size.size), size)
    return kept, Ties(ties.members.take(kept), group_of.take(kept), start, size)
