"""A look at a key on a few tiles, to plan the counting. A poor look costs a pass, not accuracy."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..grid import Box
from ..runner import Runner
from ..scan import Scan

_KEYS_A_TILE = 2048
_INT64 = np.iinfo(np.int64)


class KeySample(NamedTuple):
    low: int  # the range seen, with a margin
    high: int
    repeats: bool  # many samples share their key


def sample_key(scan: Scan, depth: int, runner: Runner) -> KeySample:
    scan.prepare(depth, runner)
    parts = runner.map("Sampling", partial(_some_keys, scan, depth), scan.spread_tiles())
    keys = np.sort(np.concatenate(list(parts)))
    if not keys.size:
        return KeySample(_INT64.min, _INT64.max, True)
    low, high = int(keys[0]), int(keys[-1])
    margin = (high - low) // 8 + 1
    repeats = bool(np.count_nonzero(keys[1:] == keys[:-1]) > keys.size // 4)
    return KeySample(max(low - margin, _INT64.min), min(high + margin, _INT64.max), repeats)


def _some_keys(scan: Scan, depth: int, box: Box) -> np.ndarray:
    keys = next(scan.tiles_in(box)).key(depth)
    return keys[:: keys.size // _KEYS_A_TILE | 1].copy()
