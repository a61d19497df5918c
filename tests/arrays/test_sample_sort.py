import numpy as np
import pytest

from napari_exact_histogram._engine.runner import Runner
from napari_exact_histogram._engine.sorting import sample_sort

SIZE = 2**19 + 5
TOP = 2**64 - 1


def with_outliers(rng):
    words = rng.integers(0, 100, SIZE, np.uint64)
    words[[1, 2, 3]] = TOP, 2**63, 2**40
    return words


WORDS = {
    "any": lambda rng: rng.integers(0, TOP, SIZE, np.uint64, endpoint=True),
    "skewed": lambda rng: (rng.random(SIZE) ** 40 * 2.0**63).astype(np.uint64),
    "falling": lambda _: TOP - np.arange(SIZE, dtype=np.uint64),
    "clumped": lambda rng: (
        rng.integers(0, 1000, SIZE, np.uint64) << 50 | rng.integers(0, 2**20, SIZE, np.uint64)
    ),
    "zero": lambda _: np.zeros(SIZE, np.uint64),
    "larger than any sampled": with_outliers,
}


@pytest.mark.parametrize("long_bucket", [2**6, 2**14])
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", WORDS)
def test_words_sort_as_numpy_sorts_them(kind, threads, long_bucket, monkeypatch):
    monkeypatch.setattr(sample_sort, "_LONG_BUCKET", long_bucket)
    words = WORDS[kind](np.random.default_rng(0))
    expected = np.sort(words)
    np.testing.assert_array_equal(sample_sort.sort_words(words, Runner(threads)), expected)
