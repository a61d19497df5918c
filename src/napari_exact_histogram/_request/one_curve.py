"""One tone curve for several images: the wells of a plate, or the tiles of a mosaic."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._advice import Advice, warn
from .._slicing.options import Options
from .._slicing.slices import Slices
from ..targets._fitted import Fitted
from ..targets._references import tabulate
from ..targets._shapes import Uniform
from .operations import SPECIFY
from .step import Step


def with_one_curve(
    decided: Sequence[tuple[Step, Any]], names: Sequence[str], progress: Any = None
) -> list[Step]:
    """From each image and its step, the steps that give all of them the first one's curve."""
    first = decided[0][0]
    if first.has_frames or not first.operation.has_tone_curve:
        raise ValueError(Advice("{one_curve} goes with enhancing, equalizing or matching only"))
    steps = [step.as_specify(image) for step, image in decided]
    sliced = []
    for step, (_, image) in zip(steps, decided, strict=True):
        colour, mask, _ = step.without_alpha(image)
        options = Options.among(step.options | {"mask": mask, "progress": progress})
        sliced.append(Slices(colour, options))
    _require_alike(sliced, names)
    warn_of_mixed_types([one.array.dtype for one in sliced])
    pool = tabulate(sliced, intensity=sliced[0].by_intensity)
    target = Fitted(steps[0].target or Uniform(), pool)
    return [replace(step, operation=SPECIFY, target=target) for step in steps]


def _require_alike(images: Sequence[Slices], names: Sequence[str]) -> None:
    wanted = images[0].channel_count
    for name, image in zip(names, images, strict=True):
        if image.channel_count != wanted:
            raise ValueError(
                f"images on one tone curve must not differ in their number of channels: {names[0]} "
                f"has {wanted}, and {name} has {image.channel_count}. Treat each kind apart."
            )


def warn_of_mixed_types(dtypes: Sequence[np.dtype]) -> None:
    """Warn if 8-bit images are to share a curve with wider integers, which leave them black."""
    sizes = {dtype.itemsize for dtype in dtypes if dtype.kind in "iu"}
    if 1 in sizes and len(sizes) > 1:
        warn(
            "8-bit images share a tone curve with images of more bits, and will come out far "
            "darker; convert them to one scale, or treat each alone"
        )
