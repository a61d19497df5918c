"""The one place that decides which axes are channels, frames and space, and what the spacing is.

`decide` has the rules for any image. `for_layer` and `for_file` add what the layer functions and
the command line have always done besides.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._advice import Advice, warn
from .._checks import as_tuple
from .._slicing.options import check_options
from .._slicing.slices import axis_within
from ..targets._frames import OwnFrame
from .axes import SPATIAL_LETTERS, Axis, LabelledArray, unlabelled_axes
from .choices import enhanced_color
from .history import Image
from .layout import laid_out_for
from .operations import ENHANCE
from .step import Step, fitting_spacing, spatial_axes

_SPANS = {"plane": 2, "volume": 3}


def decide(asked: Step, image: LabelledArray, scope: str | None = None) -> Step:
    """`asked`, with all that it leaves open about axes filled in from the image's own.

    An option that it has, even as None, is not decided again. `scope` is what gets one histogram;
    without one, that is every axis that may be space.
    """
    check_options({"scope": scope})
    if scope is not None and "stack_axes" in asked.options:
        raise ValueError("scope and stack_axes say the same thing. Give only one of them.")
    step = _with_channels(asked, image, scope)
    if "stack_axes" not in step.options:
        step = step.with_options(stack_axes=_stack_axes(step, image, scope))
    if step.has_frames:
        step = _with_frames(step, image)
    return step if step.operation.baseline else _with_spacing(step, image)


def for_layer(asked: Step, image: LabelledArray, scope: str | None, *, pooled: bool) -> Step:
    """As `decide`. The paper's functions take a layer as one array, unless they are told more."""
    if pooled and asked.operation.is_task:
        asked = asked.with_options(color=asked.options.get("color") or "pooled")
    if scope is not None or asked.operation.is_task or asked.has_frames:
        step = decide(asked, image, scope)
        if asked.options.get("axis") is None:
            warn_of_depth_as_time(image, step)
        return step
    plain = _unlabelled(image) if asked.options.get("color", "pooled") == "pooled" else image
    step = decide(asked, plain, None if "stack_axes" in asked.options else "whole")
    warn_of_time_as_space(image, step.options)
    return step


def for_file(
    asked: Step, image: LabelledArray, scope: str | None, *, alpha: bool | None, as_stored: bool
) -> Step:
    """As `decide`. `alpha` is the user's word on that, and `as_stored` says to trust a recipe."""
    is_task = asked.operation.is_task
    if as_stored and not is_task:
        # The paper's functions replay as they do in Python, which knows nothing of the file.
        plain: dict[str, Any] = {"channel_axis": None, "stack_axes": ()}
        plain |= {} if asked.operation.baseline else {"spacing": None}
        asked = asked.with_options(**plain | asked.options)
    if alpha is None and as_stored and (asked.alpha or not is_task):
        alpha = bool(asked.alpha)
    if alpha is not None:
        image = replace(image, alpha=alpha)
    has_alpha = image.alpha and bool(alpha or asked.alpha)
    return decide(replace(asked, alpha=has_alpha and (asked.alpha or True)), image, scope)


def replayed(stored: Step, image: LabelledArray, *, afresh: bool) -> Step:
    """A stored step for this image; `afresh`, less what the image knows better."""
    stored = laid_out_for(stored, image.letters)
    spacing = as_tuple(stored.options.get("spacing"))
    is_alike = len(spacing) == len(spatial_axes(len(image.shape), stored.options))
    if not afresh:  # if it is alike, every axis is accounted for
        channel_axis = stored.options.get("channel_axis")
        return stored.with_options(channel_axis=channel_axis) if is_alike else stored
    colour, known_better = image.colour_axis, ["stack_axes", "axis"]
    if colour is not None or "Q" not in image.letters or (spacing and not is_alike):
        known_better.append("channel_axis")
        if colour is None or image.letters[colour] == "C":
            known_better.append("color")
    if any(axis.size for axis in image.axes):
        known_better.append("spacing")
    return stored.without_options(*known_better)


def takes_a_side_for_channels(stored: Step, image: LabelledArray) -> bool:
    """Whether a task was made on channels that this image lacks, so that rows would stand in."""
    axis, letters = stored.options.get("channel_axis"), image.letters
    if axis is None or stored.letters or not stored.operation.is_task or "Q" in letters:
        return False
    return not -len(letters) <= axis < len(letters) or letters[axis] in "YX"


def warn_of_time_as_space(image: LabelledArray, options: Mapping[str, Any]) -> None:
    """Warn if an axis that is named as something else is taken for space."""
    spatial = spatial_axes(len(image.shape), options)
    letters = [image.letters[axis] for axis in spatial if image.shape[axis] > 1]
    if named := [letter for letter in letters if letter not in SPATIAL_LETTERS]:
        message = "this treats its {0} axis as space; use {scope:volume} to follow its axes"
        warn(Advice(message, named[0]))


def warn_of_depth_as_time(image: LabelledArray, step: Step) -> None:
    """Warn if a bleach correction runs along Z. That can be meant, for fading with depth."""
    if step.operation.has_frames and image.letters[step.options["axis"]] == "Z":
        has_time = any(image.letters[axis] == "T" for axis in image.long_axes)
        message = "the frames are taken along Z, so this evens out the brightness with depth; " + (
            "to correct the fade over time, use {scope:volume}"
            if has_time
            else "if that axis is really time, call it T in {axes}"
        )
        warn(Advice(message))


def warn_of_mistaken_channels(image: LabelledArray, options: Mapping[str, Any]) -> None:
    """Warn if a recipe's channels or frames fall on an axis that is named as something else."""
    if (axis := options.get("axis")) is not None and image.letters[axis] in "CS":
        warn(Advice("the recipe takes its channels for frames; if they are, call them T in {axes}"))
    axis = options.get("channel_axis")
    if axis is not None and image.shape[axis] > 1 and image.letters[axis] in "TZ":
        message = (
            "the recipe takes its {0} axis for channels; use {scope:volume} to follow its axes"
        )
        warn(Advice(message, image.letters[axis]))


def named_by(step: Step, axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
    """Return an image's `axes` with what the step has said of them: its channels, its frames."""
    letters = [axis.letter for axis in axes]
    for at in _named_axes(step, len(axes), "channel_axis"):
        if letters[at] != "S":
            letters = ["Q" if letter == "C" else letter for letter in letters]
            letters[at] = "C"
    frames = "stack_axes" if isinstance(step.target, OwnFrame) else "axis"
    for at in _named_axes(step, len(axes), frames)[:1]:
        letters[at] = _frame_letter(axes[at], letters)
    if "Y" not in letters or "X" not in letters:  # they were only taken to be the last two
        plane = [at for at, letter in enumerate(letters) if letter in "QYX"]
        for at, letter in zip(plane[::-1], "XY", strict=False):
            letters[at] = letter
    return tuple(replace(a, letter=b) for a, b in zip(axes, letters, strict=True))


def with_time_named(movie: Image, step: Step) -> Image:
    """Return the movie with the frames that a step corrects called T, if they were unnamed."""
    axis = step.options.get("axis")
    if axis is None or movie.letters[axis] != "Q" or "T" in movie.letters:
        return movie
    axes = list(movie.axes)
    axes[axis] = replace(axes[axis], letter="T")
    return replace(movie, axes=tuple(axes))


def _frame_letter(axis: Axis, letters: list[str]) -> str:
    """Frames are time, unless the stack was corrected for depth."""
    letter = "Z" if "T" in letters or (axis.is_length and axis.size != 1) else "T"
    return letter if axis.letter in "QYX" and letter not in letters else axis.letter


def _unlabelled(image: LabelledArray) -> LabelledArray:
    """The image with no axis named but that of RGB, and time where it has a unit."""
    letters = [axis.letter for axis in unlabelled_axes(len(image.letters.removesuffix("S")))]
    axes = (
        axis if axis.unit and axis.letter == "T" else replace(axis, letter=letter)
        for axis, letter in zip(image.axes, [*letters, "S"], strict=False)
    )
    return replace(image, axes=tuple(axes))


def _named_axes(step: Step, ndim: int, *names: str) -> list[int]:
    """The axes that these options of the step name, counted from 0."""
    return [axis_within(name, a, ndim) for name in names for a in as_tuple(step.options.get(name))]


def _with_channels(step: Step, image: LabelledArray, scope: str | None) -> Step:
    """Channels lie along the image's axis of colour, unless that is said to be something else."""
    ndim, is_told = len(image.shape), "channel_axis" in step.options
    taken = _named_axes(step, ndim, "stack_axes", "axis")
    if not is_told:
        colour = None if image.colour_axis in taken else image.colour_axis
        step = step.with_options(channel_axis=-1 if colour == ndim - 1 else colour)
    letter = "".join(image.letters[axis] for axis in _named_axes(step, ndim, "channel_axis"))
    if letter == "C" and not is_told and not step.options.get("color"):
        # Fluorescence channels have nothing in common, unless the user says that all is one.
        step = step.with_options(color="pooled" if scope == "whole" else "separate")
    step = replace(step, alpha=step.alpha or (image.alpha and letter == "S"))
    if step.operation is ENHANCE and letter and not step.options.get("color"):
        # The array function sees no labels, so it could go only by where the axis lies.
        [axis] = _named_axes(step, ndim, "channel_axis")
        may_be_rgb = letter == "S" or (letter in "QYX" and axis == ndim - 1)
        channels = image.shape[axis] - bool(step.alpha)
        step = step.with_options(color=enhanced_color(channels, may_be_rgb=may_be_rgb))
    return step


def _stack_axes(step: Step, image: LabelledArray, scope: str | None) -> tuple[int, ...]:
    """The axes that the scope does not span. Those of length 1 count for nothing."""
    if scope == "whole":
        return ()
    taken = _named_axes(step, len(image.shape), "channel_axis", "axis")
    axes = [axis for axis in range(len(image.shape)) if axis not in taken]
    space = [axis for axis in axes if image.letters[axis] in SPATIAL_LETTERS]
    needs_frames = step.has_frames and step.options.get("axis") is None
    if scope is not None:
        space = _spanned(image, axes, space, scope, needs_frames)
    elif needs_frames:
        space = _less_unnamed_frames(image, axes, space)
    return tuple(axis for axis in axes if axis not in space)


def _spanned(
    image: LabelledArray, axes: list[int], space: list[int], scope: str, needs_frames: bool
) -> list[int]:
    """Those of `axes` that a plane or a volume spans: by name, or else the last long ones."""
    count = _SPANS[scope]
    if "Q" not in image.letters:
        return [axis for axis in space if image.letters[axis] in "ZYX"[-count:]]
    long_space = [axis for axis in space if image.shape[axis] > 1]
    by_position = [axis for axis in axes[-count:] if image.shape[axis] > 1]
    if scope == "volume" and len(by_position) == 2 < len(long_space):
        if needs_frames:
            return axes[-count:]
        message = (
            "an axis of length 1 is no depth, so each volume spans the axis of length {0}; "
            "if that is time, use {scope:plane}"
        )
        warn(Advice(message, image.shape[long_space[-count]]))
    return [axis for axis in space if axis not in long_space[:-count]]


def _less_unnamed_frames(image: LabelledArray, axes: list[int], space: list[int]) -> list[int]:
    """A movie often comes with its frames unnamed, or named Z."""
    others = (axis for axis in axes if axis not in space and image.letters[axis] not in "CS")
    if any(image.shape[axis] > 1 for axis in others):
        return space
    frames = [axis for axis in space if image.shape[axis] > 1][:-2][:1] or space[:-2][:1]
    return [axis for axis in space if axis not in frames]


def _with_frames(step: Step, image: LabelledArray) -> Step:
    """Frames lie along time or, failing that, along the first long stack axis."""
    if step.options.get("axis") is not None:
        return step
    stack = as_tuple(step.options["stack_axes"])
    if not stack:
        cause = "the image is a single picture" if image.is_plane else "{scope:plane} or volume"
        message = "This needs a stack of frames, and " + cause
        if "C" in image.letters:
            message += "; if its channels are really frames, call that axis T in {axes}"
        raise ValueError(Advice(message))
    axes = [axis % len(image.shape) for axis in stack if image.shape[axis] > 1]
    axes.sort(key=lambda axis: (image.letters[axis] != "T", image.letters[axis] in "CS", axis))
    if isinstance(step.target, OwnFrame):
        if axes[:1] == sorted(axes)[:1] or step.target.axes or len(step.target.index) != 1:
            return step
        return replace(step, target=OwnFrame(step.target.index, axes[:1]))
    axis = (axes or stack)[0]
    others = tuple(other for other in stack if other not in (axis, axis - len(image.shape)))
    return step.with_options(axis=axis, stack_axes=others)


def _with_spacing(step: Step, image: LabelledArray) -> Step:
    ndim = len(image.shape)
    own = spacing_of(image, spatial_axes(ndim, step.options))
    return step.with_options(spacing=fitting_spacing(ndim, {"spacing": own} | step.options))


def spacing_of(image: LabelledArray, axes: list[int]) -> tuple[float, ...]:
    """The voxel size in one unit. An axis that has no length, as time has none, gets the finest."""
    own = [image.axes[index] for index in axes]
    unit = image.axis("X").unit
    sizes = [axis.size_in(unit) if axis.letter in SPATIAL_LETTERS else None for axis in own]
    known = [size for size, axis in zip(sizes, axes, strict=True) if size and image.shape[axis] > 1]
    finest = min(known, default=1.0)
    if max(known, default=1.0) <= finest * (1 + 1e-9):
        return (finest,) * len(axes)
    return tuple(size or finest for size in sizes)
