"""The levels of a result, which all look like its full resolution."""

from typing import Any

import numpy as np

from .._arrays.advice import collected_warnings
from .._arrays.alpha import join_alpha, split_alpha
from .._arrays.options import Options
from .._arrays.specification import Specification
from .._engine.arrays import Array
from ..targets import uniform
from ._layer_request import LayerRequest
from ._source import Raster


def apply_to_pyramid(task: LayerRequest, progress: Any) -> list[Any]:
    """Return the result of a settled task on each level of its source, the finest first."""
    full, *coarser = task.source.pyramid
    is_plain = not full.lazy and not any(np.ma.isMaskedArray(part) for part in full.parts)
    is_plain |= bool(task.options.get("optimize_ssim"))
    if coarser and not is_plain and task.operation in ("equalize", "specify"):
        return _following_one_curve(task, progress)
    result = task.recipe(full).apply(full.array(), progress=progress)
    if is_plain and not task.is_map:
        return [result, *reductions(np.asarray(result), [level.shape for level in coarser])]
    with collected_warnings():  # those of full resolution are enough
        return [result, *(_on_its_own(task, level, result.dtype, progress) for level in coarser)]


def reductions(image: np.ndarray, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
    """Return the means over blocks of `image`, for each of these ever smaller shapes."""
    levels, means = [], image
    for shape in shapes:
        for axis, (length, wanted) in enumerate(zip(means.shape, shape, strict=False)):
            if wanted < length:
                # A pyramid drops, or rounds up, the part of a block that is left at the end.
                factor = round(length / wanted)
                step = factor if abs(factor * wanted - length) < factor else length / wanted
                edges = np.minimum(np.arange(wanted + 1) * step, length).astype(np.intp)
                used = means[*(slice(None),) * axis, : edges[-1]]
                means = np.add.reduceat(used, edges[:-1], axis, np.result_type(image, np.float32))
                means /= np.diff(edges).reshape(-1, *(1,) * (image.ndim - axis - 1))
        levels.append((means if image.dtype.kind == "f" else np.rint(means)).astype(image.dtype))
    return levels


def _following_one_curve(task: LayerRequest, progress: Any) -> list[Any]:
    """Shrinking a lazy result would compute all of it, so its tone curve is looked up instead."""
    pyramid = task.source.pyramid
    arrays = [level.array() for level in pyramid]
    if pyramid[0].lazy:  # a level in memory would have every frame counted at once
        arrays[1:] = [Array(array, "layer").to_dask() for array in arrays[1:]]
    (image, mask), *coarser = map(task.colours, arrays, map(task.mask_on, pyramid))
    options = Options.among(task.options | {"mask": mask, "progress": progress})
    levels = Specification(image, task.target or uniform(), options).render_pyramid(coarser)
    if not task.alpha:
        return levels
    (axis,) = task.channel_axes
    pairs = zip(levels, arrays, strict=True)
    return [join_alpha(level, split_alpha(array, None, axis)[2], axis) for level, array in pairs]


def _on_its_own(task: LayerRequest, level: Raster, dtype: np.dtype, progress: Any) -> Any:
    """Maps and baselines have no tone curve, so they are made from the source's own level."""
    result = task.recipe(level).apply(level.array(), progress=progress)
    if task.operation == "order-map":
        result = result * np.append(level.step, 1.0)[list(task.spatial_axes)].prod()
    return result.astype(dtype)
