"""numba twins of the functions marked `twinned`, which say what each does.

They only order integer keys, so no pixel can differ. Unsigned indices spare numba its test for
counting from the end.
"""

import math
from typing import Any

import numba
import numpy as np
from numpy import uint64

_compile: Any = numba.njit(nogil=True, cache=True)
_LEAST, _MOST = -(2**63), 2**63 - 1


@_compile
def count_each(numbers: np.ndarray, length: int) -> np.ndarray:
    # With one table, each of a run of equal numbers would wait for the last.
    counts = np.zeros((length, 2), np.int64)
    for i in range(numbers.size):
        counts[min(uint64(numbers[i]), uint64(length - 1)), i & 1] += 1
    return counts[:, 0] + counts[:, 1]


@_compile
def look_up(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    found, last = np.empty(index.size, table.dtype), uint64(table.size - 1)
    for i in range(index.size):
        found[i] = table[min(uint64(index[i]), last)]
    return found


@_compile
def into_buckets(
    state: np.ndarray, keys: np.ndarray, ranges: Any, counts: np.ndarray
) -> np.ndarray:
    buckets = np.empty(state.size, np.int32)
    lows, highs, shifts, firsts, _ = ranges
    for i in range(state.size):
        own = uint64(state[i])
        offset = uint64(min(max(keys[i], lows[own]), highs[own]) - lows[own])
        offset = offset >> shifts[own] if shifts[own] < 64 else uint64(0)
        buckets[i] = uint64(firsts[own]) + offset
    if counts.size:
        for bucket in buckets:
            counts[uint64(bucket)] += 1
    return buckets


def divide_groups(members: np.ndarray, group: np.ndarray, *others: np.ndarray) -> Any:
    # Each further type would take seconds to compile.
    return _divide_groups(members, group.astype(np.int32, copy=False), *others)


@_compile
def _divide_groups(
    members: np.ndarray,
    group: np.ndarray,
    start: np.ndarray,
    size: np.ndarray,
    keys: np.ndarray,
    labels: np.ndarray,
    values: np.ndarray,
    cuts: np.ndarray,
) -> tuple[Any, ...]:
    low, high = np.full(size.size, _MOST), np.full(size.size, _LEAST)
    for i in range(keys.size):
        its = uint64(group[i])
        low[its], high[its] = min(low[its], keys[i]), max(high[its], keys[i])

    shift, first = np.zeros(size.size, np.uint64), np.zeros(size.size + 1, np.uint64)
    cut = 0
    for own in range(size.size):
        held = 0
        while cut < cuts.size and cuts[cut] < start[own] + size[own]:
            held, cut = held + (cuts[cut] > start[own]), cut + 1
        span = uint64(high[own] - low[own]) if low[own] < high[own] else uint64(0)
        wanted = 4 + 4096 / size.size + 4 * math.sqrt(held * size[own])
        shift[own] = max(math.frexp(span / wanted)[1], 0)
        first[own + 1] = first[own] + (span >> shift[own]) + uint64(1)

    buckets, table = np.empty(keys.size, np.uint32), np.zeros(first[-1], np.int32)
    for i in range(keys.size):
        its = uint64(group[i])
        buckets[i] = first[its] + (uint64(keys[i] - low[its]) >> shift[its])
        table[buckets[i]] += 1

    # Each count makes way for the bucket's level, or for -1 less its new group.
    new_start, new_size = np.empty(cuts.size, np.int64), np.empty(cuts.size, np.int64)
    cut = groups = 0
    is_done = True
    for own in range(size.size):
        rank = start[own]
        for bucket in range(first[own], first[own + 1]):
            while cut < cuts.size and cuts[cut] <= rank:
                cut += 1
            count, table[bucket] = table[bucket], cut
            if cut < cuts.size and cuts[cut] < rank + count:
                new_start[groups], new_size[groups], table[bucket] = rank, count, -1 - groups
                groups, cut = groups + 1, cut + 1
                is_done &= shift[own] == 0
            rank += count

    # Writing for every sample, to be overwritten or not, is faster than a branch.
    kept, count = np.empty(new_size[:groups].sum() + 1, np.int64), 0
    for i in range(keys.size):
        state = table[buckets[i]]
        labels[uint64(members[i])] = values[uint64(max(state, 0))]
        kept[uint64(count)] = i
        count += state < 0
    kept = kept[:count]
    new_members, new_group = np.empty(count, np.int32), np.empty(count, np.int32)
    new_keys = np.empty(count, np.int64)
    for at, i in enumerate(kept):
        new_members[at], new_group[at], new_keys[at] = members[i], -1 - table[buckets[i]], keys[i]
    return new_members, new_group, new_start[:groups], new_size[:groups], new_keys, is_done
