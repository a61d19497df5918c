"""What all outputs that follow the pixel order share: the scan, the painter and the tie warning."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.grid import Box, Shape, shape_of
from .._engine.ordering import Ordering
from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.scan import Scan, Tile
from .._engine.selection.select import Selection
from .._engine.sorting.ranking import Finish, Ranked, Spilled, rank_all
from .._engine.values import survey
from .hue import Intensity, Repeated
from .options import Options
from .render import Painter, Rendering, render
from .slices import Position, Slices

_VISIBLE_SHARE = 1 / 50
_VISIBLE_PIXELS = 16
_COLLECTED: ContextVar[list[str] | None] = ContextVar("tie_warnings", default=None)


class TieWarning(UserWarning):
    """So many pixels were alike in every key that their position decided their order."""


@contextmanager
def collect_tie_warnings() -> Iterator[list[str]]:
    """Keep this thread's tie warnings in a list: `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


@dataclass(frozen=True)
class LabelPainter:
    scan: Scan
    source: Selection | Ranked | Spilled

    @property
    def halo(self) -> Shape:
        return self.scan.halo

    def paint(self, pixels: Pixels, tile: Box) -> np.ndarray:
        samples = Tile(self.scan, pixels, tile)
        output = self.source.labels(samples)
        if samples.offsets is None:
            return output.reshape(shape_of(tile))
        spread = np.zeros(shape_of(tile), output.dtype)
        spread.put(samples.offsets, output)
        return spread

    def warn_of_ties(self) -> None:
        tied, count = self.source.largest_tie, self.scan.survey.count
        if tied >= max(count * _VISIBLE_SHARE, min(_VISIBLE_PIXELS, count)):
            message = (
                f"{tied:,} of {count:,} pixels are tied under method={self.scan.ordering.name!r}, "
                "so their position ordered them and a false ramp may show; "
                "leave flat areas out with mask or ignore_value"
            )
            if (collected := _COLLECTED.get()) is not None:
                collected.append(message)
            else:
                warnings.warn(message, TieWarning, stacklevel=_depth_of_caller())


def scan_slice(
    slices: Slices, pixels: Pixels, orderings: Callable[[], Ordering], runner: Runner
) -> Scan | None:
    pixels = Intensity(pixels) if slices.by_intensity else pixels
    found = survey(pixels, runner)
    return None if found is None else Scan(pixels, found, orderings())


def render_map(
    slices: Slices, options: Options, dtype: Any, solve: Callable[[Scan, Runner], Painter]
) -> Any:
    """An image of something that the ordering knows, 0 or NaN where excluded."""
    orderings = slices.orderings(options)

    def solve_slice(pixels: Pixels, position: Position, runner: Runner) -> Painter | None:
        scan = scan_slice(slices, pixels, orderings, runner)
        if scan is None:
            return None
        return Repeated(solve(scan, runner)) if slices.by_intensity else solve(scan, runner)

    rendering = Rendering(
        solve_slice, slices.tile_for(orderings()), np.dtype(dtype), keeps_values=False
    )
    return render(slices, rendering, slices.runner(options))


def rank_slice(finish: Finish, scan: Scan, runner: Runner) -> LabelPainter:
    return LabelPainter(scan, rank_all(scan, finish, runner))


def _depth_of_caller() -> int:
    """The stacklevel of the first frame outside this package."""
    package, depth, frame = os.path.dirname(__file__), 1, sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        depth, frame = depth + 1, frame.f_back
    return depth
