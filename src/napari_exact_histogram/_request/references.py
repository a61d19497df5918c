"""What a reference's axes mean, and its histogram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._advice import Advice, warn
from .._slicing.alpha import opaque_part, split_alpha
from .._slicing.options import Options
from .._slicing.slices import Slices, axis_within
from ..targets._base import Table
from ..targets._references import Average, tabulate
from .axes import LabelledArray


@dataclass(frozen=True)
class Reference:
    image: LabelledArray
    mask: Any = None
    channel_axis: int | None = None  # if the user named it


class References:
    """One reference, or several to `average`, counted once for each reading of their axes."""

    def __init__(self, references: Sequence[Reference], average: Average) -> None:
        self._references = references
        self._average = average if len(references) > 1 else None
        self._counted: dict[Any, Table] = {}

    def alpha_for(self, alpha: Any) -> Any:
        """An image's transparent pixels are not counted if its references' are not."""
        return "mask" if alpha and any(one.image.alpha for one in self._references) else alpha

    def warn_of_pooling(self, options: Mapping[str, Any]) -> None:
        """Warn if an image of one channel gets the histogram of several dyes together."""
        images = (one.image for one in self._references)
        has_dyes = any(one.letters[axis] == "C" for one in images for axis in one.long_axes)
        if has_dyes and options.get("channel_axis") is None:
            warn(
                "the reference has several channels and the image one, so it gets the histogram of "
                "them all together; give only the matching channel as the reference"
            )

    def target_for(self, image: LabelledArray, options: Mapping[str, Any]) -> Table:
        by_channel = options.get("channel_axis") is not None and options.get("color") != "pooled"
        sliced = [_sliced(one, image, options, by_channel) for one in self._references]
        if len({one.channel_count for one in sliced}) > 1:
            if by_channel:
                message = "the references differ in their channels; use ones of one kind"
                raise ValueError(Advice(message + ", or {color:pooled}"))
            sliced = [one.with_options(channel_axis=None, mask=one.full_mask) for one in sliced]
        intensity = options.get("color") == "hue-preserving"
        reading = intensity, *((one.channel_axis, one.array.shape) for one in sliced)
        if reading not in self._counted:
            self._counted[reading] = tabulate(sliced, self._average, intensity=intensity)
            self._counted[reading].pooled_shape = ()  # `_sliced` has warned, with a better remedy
        return self._counted[reading]


def lists_masks(mask: Any, references: int, ndim: int) -> bool:
    """Whether `mask` is a list of masks, and not the rows or planes of one."""
    if not isinstance(mask, list | tuple):
        return False
    ndims = [ndim if one is None else getattr(one, "ndim", 0) for one in mask]
    return all(ndims) and (len(mask) == references > 1 or any(n >= ndim for n in ndims))


def one_mask_each(masks: Sequence[Any], references: int) -> Sequence[Any]:
    """The masks, if there is one for each reference."""
    if len(masks) != references:
        message = (
            "{reference_mask} holds {0} masks for {1} references; give one mask for them all, "
            "or one for each, with None for no mask"
        )
        raise ValueError(Advice(message, len(masks), references))
    return masks


def _sliced(
    reference: Reference, image: LabelledArray, options: Mapping[str, Any], by_channel: bool
) -> Slices:
    own, mask = reference.image, reference.mask
    axis = channel_axis_of(reference, image, options.get("channel_axis"))
    if axis is None and by_channel and "Q" in own.letters and len(own.long_axes) > 2:
        message = (
            "the reference, of shape {0}, has no axis that is plainly the image's channels, so "
            "all of it is pooled; name that axis with {reference_channel_axis}"
        )
        warn(Advice(message, own.shape))
    data = own.data
    if axis is not None and _has_alpha(own, axis, image, options):
        data, mask, alpha = split_alpha(own.array, mask, axis)
        mask = opaque_part(data, mask, alpha, axis)
    shared = {name: options.get(name) for name in ("ignore_value", "workers", "progress")}
    return Slices(data, Options.among(shared | {"channel_axis": axis, "mask": mask}), "reference")


def channel_axis_of(
    reference: Reference, image: LabelledArray, channel_axis: int | None
) -> int | None:
    """The reference's own word, or else its axis that is like the image's `channel_axis`."""
    own = reference.image
    if reference.channel_axis is not None:
        return axis_within("reference_channel_axis", reference.channel_axis, len(own.shape))
    if own.colour_axis is not None or channel_axis is None:
        return own.colour_axis
    if len(own.long_axes) <= min(2, len(image.long_axes) - 1):  # a plane
        return None
    return _axis_like(own, image, channel_axis)


def _axis_like(own: LabelledArray, image: LabelledArray, channel_axis: int) -> int | None:
    """The axis of `own` that has as many channels: the one in the same place, or the only one."""
    count, letter = image.shape[channel_axis], image.letters[channel_axis]
    counts = (count, count - 1) if image.alpha else (count,)
    alike = [
        axis
        for axis in own.long_axes
        if own.shape[axis] in counts and ("Q" in own.letters or own.letters[axis] == letter)
    ]
    after = sum(axis > channel_axis % len(image.shape) for axis in image.long_axes)
    in_place = [axis for axis in alike if sum(a > axis for a in own.long_axes) == after]
    return next(iter(in_place or (alike if len(alike) == 1 else [])), None)


def split_channels(reference: Reference, count: int) -> list[Reference] | None:
    """A reference's channels, if it has one for each of `count` images that are channels."""
    own = reference.image
    like = LabelledArray.of_shape((count, 2, 2), "CYX")
    axis = channel_axis_of(reference, like, 0)
    if axis is None or own.shape[axis] - own.alpha != count:
        return None
    data, mask = own.array, reference.mask
    if own.alpha:
        data, mask, alpha = split_alpha(data, mask, axis)
        mask = opaque_part(data, mask, alpha, axis)
    mask = Slices(data, Options(channel_axis=axis, mask=mask), "reference").full_mask

    def channel(array: Any, index: int) -> Any:
        return None if array is None else array[*(slice(None),) * axis, index % array.shape[axis]]

    axes = own.axes[:axis] + own.axes[axis + 1 :]
    return [
        Reference(replace(own, data=channel(data, n), axes=axes, alpha=False), channel(mask, n))
        for n in range(count)
    ]


def _has_alpha(
    reference: LabelledArray, axis: int, image: LabelledArray, options: Mapping[str, Any]
) -> bool:
    if reference.letters[axis] == "S":
        return reference.alpha
    channel_axis = options.get("channel_axis")
    is_alike = channel_axis is not None and reference.shape[axis] == image.shape[channel_axis]
    return image.alpha and is_alike
