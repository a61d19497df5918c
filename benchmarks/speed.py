"""Times in memory, each the best of a few runs, as ratios to peers in the same run."""

import sys
import time
from functools import partial
from pathlib import Path

import cv2
import images
import numpy as np
from shinier.utils import exact_histogram
from skimage.exposure import equalize_hist, match_histograms

import napari_exact_histogram as eh

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import plain

SIDE = 4096


def best_times(*calls, runs=5):
    """The calls take turns, so that a slow spell of the machine falls on all alike."""
    best = [np.inf] * len(calls)
    for _ in range(runs):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def against_equalize_hist(name, image, limit=None, function=eh.equalize, runs=5):
    ours, peer = best_times(partial(function, image), partial(equalize_hist, image), runs=runs)
    return name, f"{ours:.2f} s", ours / peer, "x `equalize_hist`", limit


def against_grey(name, image, grey, limit=1.5, **options):
    ours, base = best_times(partial(eh.equalize, image, **options), partial(eh.equalize, grey))
    return name, f"{ours:.2f} s", ours / image.size / (base / grey.size), "x grey, a sample", limit


def dense_formula(image):
    return plain.deal(plain.contrast_ranks(image), plain.flat_counts(image.size))


def shinier_exact(image):
    return exact_histogram(image, np.ones((256, 1)), verbose=False)


def rows():
    shape = (SIDE, SIDE)
    dark, bright = images.fluorescence(shape), images.bright_field(SIDE)
    dark12 = images.fluorescence(shape, 12)
    row = against_equalize_hist
    yield row("8-bit, dark", dark, 0.6)
    yield row("8-bit, bright field", bright, 0.6)
    yield row("12-bit to 65,536 levels, dark", dark12, 1)
    yield row("12-bit to 65,536 levels, bright field", images.bright_field(SIDE, 12), 1)
    dither = np.random.default_rng(0).random(shape, np.float32)
    yield row("float32, continuous", (dark12 + dither) / 4096, 3)
    yield row("float32, from 12-bit", dark12 / np.float32(4096), 3)
    yield row("Order map, 8-bit, dark", dark, 3, eh.order_map)
    yield against_grey("Pooled RGB", images.stained(SIDE), bright, channel_axis=-1)
    yield against_grey("64x512x512 volume", images.fluorescence((64, 512, 512)), dark)
    for sigma, limit in ((2, None), (10, 1.5), (1e4, 1.5)):
        yield against_grey(f"sigma {sigma:g}", dark, dark, limit, sigma=sigma)

    large = images.fluorescence((12953, 12953))
    ours, base = best_times(partial(eh.equalize, large), partial(eh.equalize, dark), runs=3)
    yield "Ten times the pixels", f"{ours:.2f} s", ours / base, "x the time", 12
    del large

    small = images.fluorescence((SIDE // 2,) * 2)
    for method, limit in (("variational", 4), ("local-means", 4), ("wavelet", None)):
        yield row(f"{method}, 2048x2048", small, limit, partial(eh.equalize, method=method))

    yield row("Peer: `equalize_hist` (inexact)", dark, None, equalize_hist)
    yield row(
        "Peer: `match_histograms` (inexact)", dark, None, lambda a: match_histograms(a, bright)
    )
    yield row("Peer: OpenCV `equalizeHist` (inexact)", dark, None, cv2.equalizeHist)
    yield row("Peer: the paper's dense formula", dark, None, dense_formula, runs=1)
    yield row("Peer: SHINIER `exact_histogram`", dark, None, shinier_exact, runs=1)
