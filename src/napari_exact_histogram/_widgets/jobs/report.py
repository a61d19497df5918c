"""Recount results, and bin their histograms for a plot."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import metrics
from ..._advice import collected_warnings
from ..._bleaching.correction import Bleaching
from ..._request.operations import ORDER_MAP, SCALE, TIES
from ..._slicing.levels import integer_range
from ...layers._layer_step import LayerPlan
from ...layers._outcome import Outcome
from ...layers._source import Raster
from .fade import FadeLines, fade_lines, joined
from .sampling import sample
from .view_state import ViewState

_BINS = 256
_SPIKE_BINS = 6
_FARTHEST = 1e300  # keeps a plot's span finite
_CHECKED_OPTIONS = ("channel_axis", "color", "stack_axes", "ignore_value", "levels", "dtype")


class Bars(NamedTuple):
    edges: np.ndarray
    counts: np.ndarray


class Report(NamedTuple):
    text: str
    source: Bars | None = None
    target: Bars | None = None
    result: Bars | None = None
    commonest_share: float = 0.0  # of the input's pixels, on its commonest value
    remark: str = ""  # on what was counted
    fade: FadeLines | None = None
    is_scaled: bool = False  # by the gains of `fade`


def combined(reports: Sequence[Report]) -> Report:
    """Return the verdicts of several layers, with the first one's histograms."""
    text = "; ".join(dict.fromkeys(one.text for one in reports))
    fade = joined([one.fade for one in reports])
    if fade and reports[0].is_scaled:
        text = "Scaled by gains from {:.3g} to {:.3g}; ".format(*fade.gains) + text
    if len(reports) == 1:
        return reports[0]._replace(text=text)
    return reports[0]._replace(
        text=f"{text} ({len(reports)} layers)", remark="first layer", fade=fade
    )


def report(outcome: Outcome, view: ViewState, progress: Any) -> Report:
    """Count the result afresh: all of it, or of a lazy movie the frame in view."""
    plan, source, result = outcome.plan, outcome.plan.source, outcome.result
    if plan.by_frame:
        source, result = (s.plane(view.position, plan.stack_axes) for s in (source, result))
    fade = fade_lines(plan, view, progress, is_measured=True)
    if fade and plan.step.operation is SCALE:
        clipping = _clipping(plan, source.full.array(), result.full.array(), progress)
        counted = Report(clipping, is_scaled=True)
    elif is_recounted(plan):
        counted = recount(plan, source.full, result.full.array(), outcome.limits, progress)
        counted = counted._replace(remark="frame in view" * plan.by_frame)
    else:
        level = len(source.pyramid) - 1  # only for the plot, so the cheapest will do
        source, coarse = (replace(s, pyramid=s.pyramid[level:]) for s in (source, result))
        before, after = (sample(s, view, keep=plan.channel_axes) for s in (source, coarse))
        counted = recount(plan, before, after.array(), outcome.limits, progress)
        text = _describe(plan, result.full.array())
        counted = counted._replace(text=text, remark=sample_remark(plan, before))
    return counted._replace(text=counted.text + " (frame in view)" * plan.by_frame, fade=fade)


def sample_remark(plan: LayerPlan, patch: Raster) -> str:
    return "" if patch.shape == plan.source.full.shape else "a sample"


def recount(
    plan: LayerPlan, patch: Raster, result: Any, limits: Sequence[float], progress: Any
) -> Report:
    """Report on `result`, which the plan made from `patch`."""
    if is_recounted(plan):
        checked = check(plan, patch, result, progress)
        text = str(checked).replace(" slices", " histograms")  # which may be frames or channels
        before, after = checked.source, checked.result
        target = bars(checked.target, limits)
    else:
        text, target = "", None
        image, mask = plan.colours(patch.array(), plan.mask_on(patch))
        result = result if plan.step.operation.is_map else plan.colours(result)[0]
        before = metrics.histogram(
            image, mask=mask, ignore_value=plan.step.options.get("ignore_value")
        )
        unranked = 0 if plan.step.operation is ORDER_MAP else None
        after = metrics.histogram(result, mask=mask, ignore_value=unranked)
    if not before.values.size:
        text = "nothing changed: every pixel is masked, ignored or NaN"
    return Report(text, bars(before), target, bars(after, limits), _commonest_share(before))


def is_recounted(plan: LayerPlan) -> bool:
    hue_kept = plan.step.options.get("color") == "hue-preserving" and plan.channel_axes
    return not (plan.step.operation.is_map or plan.step.operation is SCALE or hue_kept)


def _clipping(plan: LayerPlan, image: Any, result: Any, progress: Any) -> str:
    """Say how many more pixels than before lie on the first or last value of the result's type."""
    if result.dtype.kind == "f":
        return "nothing is clipped"
    before, after = (
        metrics.histogram(plan.colours(one)[0], progress=progress) for one in (image, result)
    )
    low, high = integer_range(result.dtype)
    ends = [high]
    assert isinstance(plan.step.target, Bleaching)
    if any(series.offset > low for series in plan.step.target.series.values()):
        ends.insert(0, low)  # only what lies below the offset is pushed down
    shares = []
    for end in ends:
        more = after.counts[after.values == end].sum() - before.counts[before.values == end].sum()
        if more > 0:
            shares.append(
                f"{100 * more / after.counts.sum():.2g}% of the pixels are clipped at {end}"
            )
    return ", and ".join(shares) or "nothing is clipped"


def _describe(plan: LayerPlan, result: Any) -> str:
    if not plan.step.operation.is_map:
        return "Done. The brightness has the new histogram, and each colour keeps its hue."
    if plan.step.operation not in (ORDER_MAP, TIES) or not isinstance(result, np.ndarray):
        return "Done."
    result = np.ma.filled(result, 0)
    if plan.step.operation is TIES:
        return f"{np.count_nonzero(result):,} of {result.size:,} values are left to pixel order"
    slices = np.moveaxis(result, plan.looped_axes, range(len(plan.looped_axes)))
    wrong = ranks = 0
    for position in np.ndindex(slices.shape[: len(plan.looped_axes)]):
        uses = np.bincount(slices[position].astype(np.intp).ravel())[1:]
        wrong, ranks = wrong + int(np.count_nonzero(uses != 1)), ranks + uses.size
    return (
        f"{'inexact' if wrong else 'exact'}: {wrong:,} of {ranks:,} ranks are missing or repeated"
    )


def check(plan: LayerPlan, patch: Raster, result: Any, progress: Any) -> metrics.Check:
    image, mask = plan.colours(patch.array(), plan.mask_on(patch))
    options = {
        name: plan.step.options[name] for name in _CHECKED_OPTIONS if name in plan.step.options
    }
    result, target = plan.colours(result)[0], plan.target_on(patch)
    with collected_warnings():  # making the result gave them
        return metrics.check(image, result, target, mask=mask, progress=progress, **options)


def bars(histogram: metrics.Histogram, limits: Sequence[float] | None = None) -> Bars | None:
    """Bin a histogram over `limits`, or over its own values."""
    values = histogram.values.astype(np.float64).clip(-_FARTHEST, _FARTHEST)
    if not values.size:
        return None
    low, high = np.clip(limits or values[[0, -1]], -_FARTHEST, _FARTHEST)
    if histogram.values.dtype.kind == "f":
        low, high = (low, high) if low < high else (low - 0.5, high + 0.5)
        edges = np.linspace(low, high, _BINS + 1)
    else:
        # Whole levels in each bin, or a flat histogram would look like a comb.
        width = math.ceil((high - low + 1) / _BINS)
        edges = low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1.0)
    return Bars(edges, np.histogram(values, edges, weights=histogram.counts)[0])


def is_one_spike(histogram: Bars | None) -> bool:
    """Whether a few bars hold most pixels, so that the others cannot be seen on a linear scale."""
    if histogram is None or histogram.counts.size < 8 * _SPIKE_BINS:
        return False
    return bool(np.sort(histogram.counts)[-_SPIKE_BINS:].sum() > histogram.counts.sum() / 2)


def heights(histograms: Sequence[Bars], log: bool) -> list[np.ndarray]:
    """Return the bars' heights on one scale from 0 to 1."""
    counts = [np.log1p(one.counts) if log else one.counts for one in histograms]
    peak = max((one.max() for one in counts), default=0) or 1
    return [one / peak for one in counts]


def _commonest_share(histogram: metrics.Histogram) -> float:
    return float(histogram.counts.max(initial=0) / max(histogram.counts.sum(), 1))
