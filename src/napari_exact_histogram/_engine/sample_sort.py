"""Sorts 64-bit words on threads.

One thread's `np.sort` is fast on most processors, but on AMD Zen 4 each halving of the array costs
it several times as much (numpy/x86-simd-sort#6). Dealing the words into buckets skips eight
halvings, and leaves no step to one thread alone.
"""

import numpy as np

from .runner import Runner

_LEAST_DEALT = 2**18
_BUCKETS = 2**8  # so that a bucket is a byte, which NumPy sorts by counting
_SAMPLES_A_BUCKET = 32
_LEADING_BITS = 16


def sort_words(words: np.ndarray, runner: Runner) -> np.ndarray:
    """The uint64 `words` in order. The array that is passed in is used up."""
    if words.size < _LEAST_DEALT:
        words.sort()
        return words
    shift, bucket_of = _even_buckets(words)

    def deal(span: slice) -> np.ndarray:
        bucket = bucket_of.take((words[span] >> shift).view(np.int64), mode="clip")
        words[span] = words[span].take(np.argsort(bucket, kind="stable"), mode="clip")
        return span.start + np.append(0, np.cumsum(np.bincount(bucket, minlength=_BUCKETS)))

    edges = np.array(runner.over_spans("Sorting", deal, words.size))  # by span and bucket
    starts = (edges - edges[:, :1]).sum(axis=0)
    ordered = np.empty_like(words)

    def gather(buckets: np.ndarray) -> None:
        for number in buckets.tolist():
            pieces = [words[i:j] for i, j in edges[:, number : number + 2].tolist()]
            np.concatenate(pieces, out=ordered[starts[number] : starts[number + 1]]).sort()

    list(runner.local().map("Sorting", gather, np.array_split(np.arange(_BUCKETS), 16)))
    return ordered


def _even_buckets(words: np.ndarray) -> tuple[np.uint64, np.ndarray]:
    """The shift that leaves a word's leading bits, and the bucket for each value of those.

    Buckets never fall as words rise, so an unlucky sample costs only time.
    """
    # An odd step does not fall in with the rows of a tile.
    sample = np.sort(words[:: words.size // (_BUCKETS * _SAMPLES_A_BUCKET) | 1])
    shift = np.uint64(max(int(sample[-1]).bit_length() - _LEADING_BITS, 1))
    firsts = (sample[np.arange(1, _BUCKETS) * sample.size // _BUCKETS] >> shift).view(np.int64)
    widths = np.diff(firsts, prepend=0, append=2**_LEADING_BITS)
    return shift, np.repeat(np.arange(_BUCKETS, dtype=np.uint8), widths)
