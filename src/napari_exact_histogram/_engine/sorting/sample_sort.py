"""Sorts 64-bit words on threads.

On AMD Zen 4, `np.sort` is several times slower than elsewhere on all but short arrays
(numpy/x86-simd-sort#6). So the words are dealt into buckets by counting, which also leaves no step
to one thread alone, and `np.sort` gets short runs.
"""

import numpy as np

from ..runner import Runner

_LEAST_DEALT = 2**20 + 1
_BUCKETS = 2**8  # so that a bucket is a byte, which NumPy sorts by counting
_SAMPLES_A_BUCKET = 32
_LEADING_BITS = 16
_LONG_BUCKET = 2**14
_ROW = 2**8  # the most that NumPy's vector sorts take without partitioning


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
            _sort_bucket(np.concatenate(pieces, out=ordered[starts[number] : starts[number + 1]]))

    list(runner.local().map("Sorting", gather, np.array_split(np.arange(_BUCKETS), 16)))
    return ordered


def _even_buckets(words: np.ndarray) -> tuple[np.uint64, np.ndarray]:
    """A shift, and the bucket for each value of the bits that it leaves.

    Buckets never fall as words rise, so an unlucky sample costs only time.
    """
    # An odd step does not fall in with the rows of a tile.
    sample = np.sort(words[:: words.size // (_BUCKETS * _SAMPLES_A_BUCKET) | 1])
    shift = _shift_to_leading_bits(sample[-1])
    firsts = (sample[np.arange(1, _BUCKETS) * sample.size // _BUCKETS] >> shift).view(np.int64)
    widths = np.diff(firsts, prepend=0, append=2**_LEADING_BITS)
    return shift, np.repeat(np.arange(_BUCKETS, dtype=np.uint8), widths)


def _sort_bucket(words: np.ndarray) -> None:
    if words.size >= _LONG_BUCKET:
        leading = words - words.min()
        leading >>= _shift_to_leading_bits(leading.max())
        words[:] = words.take(np.argsort(leading.astype(np.uint16), kind="stable"), mode="clip")
        # Unless many words share their leading bits, each is now within half a row of its place.
        for rest in (words, words[_ROW // 2 :]):
            whole = rest.size - rest.size % _ROW
            rest[:whole].reshape(-1, _ROW).sort()
            rest[whole:].sort()
        if (words[:-1] <= words[1:]).all():
            return
    words.sort()


def _shift_to_leading_bits(largest: np.uint64) -> np.uint64:
    # At least 1, so that every shifted word is also an int64.
    return np.uint64(max(int(largest).bit_length() - _LEADING_BITS, 1))
