"""From requests to plans: count what their targets need, on the thread that does the work."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._advice import collected_warnings
from .._bleaching.correction import Bleaching
from .._request.one_curve import with_one_curve
from .._request.step import Step
from .._slicing.options import Options
from .._slicing.slices import Slices
from ..targets._base import BaseTarget
from ..targets._frames import OwnFrame
from ._layer_step import LayerPlan, LayerRequest, Matched
from ._source import Sampler


def resolve_all(
    requests: Sequence[LayerRequest], progress: Any, sampled: Sampler | None = None
) -> list[LayerPlan]:
    """Return each request's plan. With `sampled`, the counting is quick and approximate."""
    plans = [resolve(request, progress, sampled) for request in requests]
    return _on_one_curve(plans, progress, sampled) if requests[0].shares_curve else plans


def resolve(request: LayerRequest, progress: Any, sampled: Sampler | None = None) -> LayerPlan:
    """Return the plan of a request that is taken alone."""
    with collected_warnings() as warnings:
        asked, matched = counted(request, progress, sampled)
        step = asked.as_specify(request.source.stand_in())
        plan = LayerPlan(request.source, step, request.mask, asked, asked.operation, matched)
        if isinstance(step.target, OwnFrame | Bleaching):
            target = _bound_to_frames(plan, step.target, sampled, progress)
            plan = replace(plan, step=replace(step, target=target), matched=_own_frames(plan))
    return replace(plan, warnings=(*request.warnings, *warnings))


def counted(
    request: LayerRequest, progress: Any, sampled: Sampler | None = None
) -> tuple[Step, Matched | None]:
    """Return the request's step with its real target, and the layers that this was read from."""
    if request.uncounted is None:
        return request.step, None
    return request.uncounted.counted(request, sampled, progress)


def _on_one_curve(
    plans: Sequence[LayerPlan], progress: Any, sampled: Sampler | None
) -> list[LayerPlan]:
    """Return plans that give all their sources the same tone curve."""
    decided = []
    for plan in plans:
        raster = sampled(plan.source, plan.channel_axes) if sampled else plan.source.full
        decided.append((plan.masked(plan.asked, raster), raster.array()))
    with collected_warnings() as warnings:
        steps = with_one_curve(decided, [plan.source.looks[0]["name"] for plan in plans], progress)
    fitted = [step.without_options("mask") for step in steps]
    looks = tuple(look for plan in plans for look in plan.source.looks)
    return [
        replace(
            plan, step=step, asked=step, curve_looks=looks, warnings=(*plan.warnings, *warnings)
        )
        for plan, step in zip(plans, fitted, strict=True)
    ]


def _own_frames(plan: LayerPlan) -> Matched:
    """Describe a target that is counted from the source's own frames."""
    target, looks = plan.step.target, plan.source.looks
    description = {"kind": "stack-mean", "layers": [looks[0]["name"]]}
    if isinstance(target, OwnFrame) and target.index:
        description |= {"kind": "frame", "frame": list(target.index)}
    return Matched(description, [look["contrast_limits"] for look in looks])


def _bound_to_frames(
    plan: LayerPlan, target: OwnFrame | Bleaching, sampled: Sampler | None, progress: Any
) -> BaseTarget:
    source = plan.source
    if sampled is None:
        return target.bound_to(plan.slices_of(source.full, progress))
    where = target.where(Slices(source.stand_in(), Options.among(plan.step.options)))
    position = np.zeros(source.ndim)
    position[list(where)] = list(where.values())
    raster = sampled(source.plane(position, list(where)), plan.channel_axes)
    on_sample = target.for_sample(raster.placement_of_full, source.full.shape)
    return on_sample.bound_to(plan.slices_of(raster, progress))
