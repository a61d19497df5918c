"""Algorithms 2 and 3 of Inoue, Ono and Hara (2022), for every slice of an image."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._advice import Advice, WarnOnce
from .._checks import as_tuple
from .._engine.cuts import Levels
from .._engine.dealing import deal_levels
from .._engine.pixels import Pixels
from .._engine.runner import Runner
from .._engine.scan import Scan
from .._engine.values import Histogram, is_narrow, survey
from .._slicing.counts import SliceCounts
from .._slicing.options import Options, Output
from .._slicing.padding import counted_padding, stray_zeros
from .._slicing.slices import Position, Slices
from ..targets._bound import BoundTarget
from .hue import Recoloured
from .ordered import LabelPainter
from .painting import Painter, Rendering
from .render import render
from .tint import partly_ignored, swamped_by_tint, tinted_background
from .tone import Following, Scale, ToneCurve
from .warnings import colour_without_channels, flat_area_spread, kept_values_clash, nothing_in_mask


class Specification:
    """One call of `specify`."""

    def __init__(self, image: Any, target: Any, options: Options, *, quiet: bool = False) -> None:
        self._slices = Slices(image, options)
        self._orderings = self._slices.orderings()
        self._target = BoundTarget(target, self._slices)
        self._follows, self._quiet = options.excluded == "follow", quiet
        self._curves: dict[Position, ToneCurve | None] | None = None
        self._once = WarnOnce()
        self._warn_once(colour_without_channels, self._slices)

    def _solve(self, pixels: Pixels, position: Position, runner: Runner) -> Painter | None:
        """The paper's method for one slice; None if no pixel of it is included."""
        slices, colours, pixels = self._slices, pixels, self._slices.ordered(pixels)
        if (found := survey(pixels, runner)) is None:
            if self._follows:
                self._warn_once(nothing_in_mask, slices)
            return None
        if slices.by_intensity and (ignored := as_tuple(slices.options.ignore_value)):
            self._warn_once(partly_ignored, colours, ignored)
        # Order the pixels by value, then by the ordering's keys (Eqs. 15 to 17).
        order = Scan(pixels, found, self._orderings())
        # Count how many of them each level of the target takes.
        source = SliceCounts.of(slices, position, pixels, found, runner)
        wanted = self._target.histogram(source)
        # Deal the levels out along that order.
        painter = deal(order, wanted, runner)
        return self._finish(painter, position, source, wanted)

    def render(self) -> Output:
        return self._render(self._slices, self._solve)

    def render_pyramid(self, coarser: list[tuple[Any, Any]]) -> list[Output]:
        """The result, then its tone curve looked up for each coarser level and its mask."""
        self._curves = {}
        levels = [self.render()]
        for image, mask in coarser:
            slices = Slices(image, Options.among(vars(self._slices.options) | {"mask": mask}))
            follow = partial(self._follow_full_resolution, slices)
            levels.append(self._render(slices, follow, scans=False))
        return levels

    def _render(
        self, slices: Slices, solve: Callable[..., Painter | None], scans: bool = True
    ) -> Output:
        tile = self._slices.tile_for(self._orderings())
        rendering = Rendering(
            solve, tile, self._target.dtype, paints_excluded=self._follows, scans=scans
        )
        return render(slices, rendering, slices.runner())

    def _finish(
        self, dealt: LabelPainter, position: Position, source: SliceCounts, wanted: Histogram
    ) -> Painter:
        """Warn of what the user may not want, and see to excluded pixels and to colour."""
        slices, scan = self._slices, dealt.scan
        if not self._quiet:
            dealt.warn_of_ties()
        self._warn_once(counted_padding, scan, source)
        if self._target.enhances:
            self._warn_once(swamped_by_tint, scan.pixels, source)
            self._warn_once(tinted_background, scan.pixels, source)
            if source.counted is not None:
                self._warn_once(stray_zeros, source)
        if self._follows and self._target.matches:
            self._warn_once(flat_area_spread, scan, source, wanted)
        if not self._follows:
            self._warn_once(kept_values_clash, slices, scan, source, wanted, self._target.dtype)
        follows = self._follows and not scan.survey.complete
        curve = self._curve(source, wanted) if follows or self._curves is not None else None
        if self._curves is not None:
            self._curves[position] = curve
        return self._coloured(
            Following(curve, dealt, len(slices.shape)) if curve and follows else dealt
        )

    def _follow_full_resolution(
        self, coarse: Slices, _: Pixels, position: Position, runner: Runner
    ) -> Painter | None:
        slices = self._slices
        assert self._curves is not None
        position = slices.position_of(coarse, position)
        if position not in self._curves:  # a lazy frame that has not been made; counting is enough
            pixels = slices.ordered(slices.pixels(position))
            curve = None
            if (found := survey(pixels, runner)) is not None:
                source = SliceCounts.of(slices, position, pixels, found, runner)
                curve = self._curve(source, self._target.histogram(source))
            self._curves[position] = curve
        if (curve := self._curves[position]) is None:
            return None
        return self._coloured(Following(curve, None, len(slices.shape)))

    def _curve(self, source: SliceCounts, wanted: Histogram) -> ToneCurve:
        target, slices = self._target, self._slices
        ignored = as_tuple(slices.options.ignore_value)
        scale: Scale = "even"
        if target.has_own_values:
            scale = "input's" if target.dtype == slices.array.dtype else "other"
        return ToneCurve.pairing(source.in_image_units, wanted, target.bounds, ignored, scale)

    def _coloured(self, painter: Painter) -> Painter:
        if not self._slices.by_intensity:
            return painter
        target, dtype = self._target, self._slices.array.dtype
        black: float = np.iinfo(dtype).min if is_narrow(dtype) else 0
        if target.has_own_values and (target.dtype == dtype or target.unmatched):
            black = min(target.limits[0], black)
        return Recoloured(painter, target.limits, target.dtype, black, target.unmatched)

    def _warn_once(self, test: Callable[..., Advice | None], *arguments: Any) -> None:
        if not self._quiet:
            self._once(test, *arguments)


def deal(order: Scan, wanted: Histogram, runner: Runner) -> LabelPainter:
    """Give the first samples of the order the lowest level, the next ones the next, and so on."""
    used = wanted.counts > 0
    levels = Levels(wanted.values[used], np.cumsum(wanted.counts[used])[:-1])
    return LabelPainter(order, deal_levels(order, levels, runner))
