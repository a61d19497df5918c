"""Sorts samples by group and key, packed with their index into one word: that beats argsort."""

import threading
from collections.abc import Callable

import numpy as np

from ..runner import Runner
from .sample_sort import sort_words

_WriteCodes = Callable[[slice, np.ndarray], None]

_RECORDS = threading.Lock()
_AMPLE_KEY_BITS = 28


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


def sort_groups(
    group: np.ndarray, sizes: np.ndarray, keys: np.ndarray, runner: Runner, is_first_try: bool
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The indices in order, the positions there that look like the next one, and whether they
    surely are: a word may lack the room for a key's last bits.
    """
    index_bits = keys.size.bit_length()
    index_mask = np.uint64(2**index_bits - 1)
    key_bits = 64 - index_bits - sizes.size.bit_length()
    if is_first_try and key_bits >= _AMPLE_KEY_BITS:
        write_codes, lossless = _code_in_common(group, keys, key_bits)
    else:
        write_codes, lossless = _code_by_group(group, sizes, keys, 64 - 2 * index_bits, runner)
    words = np.empty(keys.size, np.uint64)

    def pack(span: slice) -> None:
        own = words[span]
        write_codes(span, own)
        own <<= np.uint64(index_bits)
        own |= np.arange(span.start, span.stop, dtype=np.uint64)

    runner.over_spans("Sorting", pack, keys.size)
    words = sort_words(words, runner)

    def find_alike(span: slice) -> np.ndarray:
        some = words[span.start : span.stop + 1]
        return span.start + np.flatnonzero((some[1:] ^ some[:-1]) <= index_mask)

    like_next = np.concatenate(runner.over_spans("Sorting", find_alike, words.size))
    words &= index_mask
    return words.view(np.int64), like_next, lossless


def _code_in_common(group: np.ndarray, keys: np.ndarray, key_bits: int) -> tuple[_WriteCodes, bool]:
    """The group, and the leading bits of the key within the range of all keys."""
    low = keys.min()
    shift = max((int(keys.max()) - int(low)).bit_length() - key_bits, 0)

    def write(span: slice, codes: np.ndarray) -> None:
        np.subtract(keys[span], low, out=codes.view(np.int64))
        codes >>= np.uint64(shift)
        groups = group[span].astype(np.uint64)
        groups <<= np.uint64(key_bits)
        codes |= groups

    return write, shift == 0


def _code_by_group(
    group: np.ndarray, sizes: np.ndarray, keys: np.ndarray, spare_bits: int, runner: Runner
) -> tuple[_WriteCodes, bool]:
    """Each group gets codes in proportion to its size, and spreads its own range over them."""
    low = np.full(sizes.size, np.iinfo(np.int64).max)
    high = np.full(sizes.size, np.iinfo(np.int64).min)
    runner.over_spans("Sorting", lambda s: widen_ranges(low, high, group[s], keys[s]), keys.size)
    key_bits = bit_length(sizes) - 1 + spare_bits
    shift = np.maximum(bit_length((high - low).view(np.uint64)) - key_bits, 0).view(np.uint64)
    first_code = (np.cumsum(sizes) - sizes).view(np.uint64) << np.uint64(spare_bits)

    def write(span: slice, codes: np.ndarray) -> None:
        groups = group[span].astype(np.intp, copy=False)
        np.subtract(keys[span], low.take(groups, mode="clip"), out=codes.view(np.int64))
        codes >>= shift.take(groups, mode="clip")
        codes += first_code.take(groups, mode="clip")

    return write, not shift.any()
