"""From the target flags to a target."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import targets
from .._arrays.alpha import split_alpha
from .._io.blocks import Progress
from .._io.formats import read
from .._io.picture import Picture
from ..targets._stored import rebuild
from .paths import find_images
from .scope import colour_axis, fitted_mask

_FORMS = {
    "adaptive": "adaptive or adaptive:STRENGTH",
    "uniform": "uniform",
    "gaussian": "gaussian or gaussian:MEAN,STD",
    "mixture": "mixture:MEAN,STD,WEIGHT,MEAN,STD,WEIGHT,...",
    "curve": "curve:POSITION,HEIGHT,POSITION,HEIGHT,...",
    "scipy": "scipy:NAME,PARAMETER,..., such as scipy:gamma,2,0,30",
}
_BUILDERS: dict[str, Callable[..., targets.Target]] = {
    "adaptive": targets.adaptive,
    "uniform": targets.uniform,
    "gaussian": targets.gaussian,
    "mixture": lambda *numbers: targets.mixture(_grouped(numbers, 3)),
    "curve": lambda *numbers: targets.curve(*zip(*_grouped(numbers, 2), strict=True)),
}


def parse_target(text: str) -> targets.Target:
    """Return the target that --target names."""
    kind, _, rest = text.partition(":")
    if kind not in _FORMS:
        if not Path(text).exists():
            raise ValueError(f"--target {text} is no CSV file, nor one of {', '.join(_FORMS)}.")
        return targets.load(text)
    words = rest.split(",") if rest else []
    try:
        if kind == "scipy":
            name, args = "".join(words[:1]), [float(word) for word in words[1:]]
            return rebuild({"kind": "distribution", "name": name, "args": args, "keywords": {}})
        return _BUILDERS[kind](*map(float, words))
    except (TypeError, ValueError) as error:
        reason = f" ({error})" if isinstance(error, ValueError) else ""
        raise ValueError(f"--target {text} is wrong{reason}. Write {_FORMS[kind]}.") from error


def _grouped(numbers: tuple[float, ...], size: int) -> list[Any]:
    if not numbers or len(numbers) % size:
        raise ValueError(f"the numbers must come in groups of {size}")
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def read_named(flag: str, path: Path, args: Namespace, *, stream: bool = False) -> Picture:
    """Read the image that a flag names, saying which if it fails."""
    try:
        return read(path, stream=stream or args.scheduler is not None)
    except ValueError as error:
        raise ValueError(f"{flag} {path}: {error}") from error


def reference_paths(args: Namespace) -> list[Path]:
    return [path for argument in args.reference or () for path, _ in find_images(argument)]


def reference_target(args: Namespace, progress: Progress) -> targets.Target:
    """Return the histogram of the --reference, or the mean distribution of several."""
    paths = reference_paths(args)
    mask = args.reference_mask and read_named("--reference-mask", Path(args.reference_mask), args)
    images, masks, channel_axes = [], [], set()
    for path in paths:
        # Streamed, a folder of references need not fit in memory.
        picture = read_named("--reference", path, args, stream=len(paths) > 1)
        image, fitted = picture.data, mask and fitted_mask(mask, picture)
        channel_axis = colour_axis(picture)
        if picture.alpha:
            image, fitted, _ = split_alpha(picture.array, fitted, channel_axis)
        images.append(image)
        masks.append(fitted)
        several = channel_axis is not None and image.shape[channel_axis] > 1
        channel_axes.add(channel_axis if several else None)
    if len(channel_axes) > 1:
        raise ValueError("the --reference images differ in their channels. Use ones of one kind.")
    return _counted(images, masks, (), channel_axes.pop(), args.ignore_value, progress)


def frame_target(
    picture: Picture, frame: int | str, alpha: bool, options: dict[str, Any], progress: Progress
) -> targets.Target:
    """Return the histogram of one of the image's own frames, or the mean of them all."""
    image = picture.array if alpha or isinstance(frame, int) else picture.data
    stack_axes = [axis for axis in options["stack_axes"] if image.shape[axis] > 1]
    if not stack_axes:
        raise ValueError(
            "--match-frame needs a stack of frames. Add --scope plane or --axes; for frames in "
            "separate files use --reference."
        )
    mask, channel_axis = options.get("mask"), options["channel_axis"]
    if alpha:
        image, mask, _ = split_alpha(image, mask, channel_axis)
    if isinstance(frame, int):
        axis, count = stack_axes[0], image.shape[stack_axes[0]]
        if not -count <= frame < count:
            raise ValueError(f"--match-frame {frame}: it has {count} frames, numbered from 0.")
        index = (*(slice(None),) * axis, slice(frame % count, frame % count + 1))
        image = image[index]
        mask = mask[index] if mask is not None and mask.shape[axis] > 1 else mask
        stack_axes = []
    return _counted(
        [image], [mask], stack_axes, channel_axis, options.get("ignore_value"), progress
    )


def _counted(
    images: list[Any],
    masks: list[Any],
    stack_axes: Any,
    channel_axis: int | None,
    ignore_value: Any,
    progress: Progress,
) -> targets.Target:
    shared = {"channel_axis": channel_axis, "ignore_value": ignore_value, "progress": progress}
    if len(images) == 1 and not stack_axes:
        return targets.from_image(images[0], masks[0], **shared)
    return targets.mean_of(images, masks=masks, stack_axes=tuple(stack_axes), **shared)
