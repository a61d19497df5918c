"""From a file's axes and the scope flags to the array functions' options."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._io.picture import Picture
from .._request.axes import SPATIAL_LETTERS, Axis, unlabelled_axes


def relabelled(picture: Picture, args: Namespace) -> Picture:
    """Return the picture with the axes that the flags say it has."""
    letters = args.axes or _letters_around_channel(picture, args)
    if letters is None:
        return picture
    letters = letters.upper()
    known = letters.replace("Q", "")
    if len(letters) != picture.data.ndim or not letters.isalpha() or len(set(known)) < len(known):
        raise ValueError(
            f"--axes {letters} must give each axis of the shape {picture.data.shape} its own "
            "letter: T time, C channel, Z, Y, X, or S for the colours of RGB."
        )
    axes = []
    for axis, letter in zip(picture.axes, letters, strict=True):
        if axis.letter != letter:
            same_kind = axis.letter in SPATIAL_LETTERS and letter in SPATIAL_LETTERS
            axis = replace(axis, letter=letter, name=None) if same_kind else Axis(letter)
        axes.append(axis)
    alpha = "S" in letters and picture.data.shape[letters.index("S")] in (2, 4)
    return replace(picture, axes=tuple(axes), alpha=alpha)


def _letters_around_channel(picture: Picture, args: Namespace) -> str | None:
    """Name the axes of a file that does not, once --channel-axis has told one apart."""
    if set(picture.letters) != set("QYX") or not (args.channel_axis or "").lstrip("-").isdecimal():
        return None
    (channel,) = _find_axes([args.channel_axis], picture.letters)
    letters = [axis.letter for axis in unlabelled_axes(picture.data.ndim - 1)]
    letters.insert(channel, "S" if picture.data.shape[channel] == 3 + bool(args.alpha) else "C")
    return "".join(letters)


def colour_axis(picture: Picture) -> int | None:
    """Return the axis of RGB samples or, failing that, of several channels."""
    letters, shape = picture.letters, picture.data.shape
    return next(
        (letters.index(a) for a in "SC" if a in letters and shape[letters.index(a)] > 1), None
    )


def scope_options(
    picture: Picture, args: Namespace, recipe: dict[str, Any] | None
) -> dict[str, Any]:
    """Return channel_axis, stack_axes, color and alpha.

    Flags come first. The rest comes from the `recipe`'s options, so that it replays as it does
    in Python, or without one from the file's axes.
    """
    letters, ndim = picture.letters, picture.data.ndim
    from_file = recipe is None or args.scope is not None or args.axes is not None
    kept = recipe or {}
    stack = None if args.stack_axes is None else _find_axes(args.stack_axes, letters)
    if args.channel_axis is not None:
        channel, *more = _find_axes([args.channel_axis], letters) or (None,)
        if more:
            raise ValueError(f"--channel-axis takes one axis, not {args.channel_axis}.")
    elif from_file:
        channel = colour_axis(picture)
        channel = None if stack and channel in stack else channel
    else:
        channel = kept.get("channel_axis")
    if stack is None and from_file:
        space = {"plane": "YX", "whole": letters}.get(args.scope, SPATIAL_LETTERS)
        stack = tuple(i for i in range(ndim) if letters[i] not in space and i != channel)
    options: dict[str, Any] = {"channel_axis": channel}
    if stack is not None:
        options["stack_axes"] = stack
    letter = letters[channel] if channel is not None and -ndim <= channel < ndim else None
    if args.color is not None:
        if channel is None and args.color == "hue-preserving":
            raise ValueError(f"--color hue-preserving needs RGB, and its axes are {letters}.")
        options["color"] = args.color
    elif from_file and letter == "C" and args.scope != "whole" and args.channel_axis is None:
        options["color"] = "separate"  # fluorescence channels have nothing in common
    if args.alpha is not None or from_file:
        options["alpha"] = picture.alpha and letter == "S" if args.alpha is None else args.alpha
    return options


def _find_axes(names: Any, letters: str) -> tuple[int, ...]:
    """Return the axes that `names` give by number or letter; "TZ" is two of them."""
    found = []
    for name in names:
        if name.lower() == "none":
            continue
        if name.removeprefix("-").isdecimal() and -len(letters) <= int(name) < len(letters):
            found.append(int(name) % len(letters))
        elif name and all(letters.count(letter) == 1 for letter in name.upper()):
            found += map(letters.index, name.upper())
        else:
            raise ValueError(f"it has no axis {name!r}: its axes are {letters}, numbered from 0.")
    return tuple(found)


def spatial_axes(ndim: int, options: dict[str, Any]) -> list[int]:
    channel = options.get("channel_axis")
    others = [*np.ravel(options.get("stack_axes", ())), *([] if channel is None else [channel])]
    return [axis for axis in range(ndim) if axis not in others and axis - ndim not in others]


def spacing_of(picture: Picture, options: dict[str, Any]) -> tuple[float, ...] | None:
    """Return the voxel size in one unit, or None if the file says nothing that matters."""
    axes = [picture.axes[index] for index in spatial_axes(picture.data.ndim, options)]
    unit = picture.axis("X").unit
    sizes = [axis.size_in(unit) if axis.letter in SPATIAL_LETTERS else None for axis in axes]
    known = [size for size in sizes if size]
    if not known or max(known) <= min(known) * (1 + 1e-9):
        return None
    return tuple(size or min(known) for size in sizes)


def fitted_mask(mask: Picture, picture: Picture) -> Any:
    """Return where `mask` is non-zero, with its axes under the picture's axes of the same name."""
    shape, letters = picture.data.shape, picture.letters
    if "S" in mask.letters:  # drawn in colour: any colour counts, and alpha does not
        axis = mask.letters.index("S")
        colours = mask.array[*(slice(None),) * axis, : -1 if mask.alpha else None]
        axes = tuple(other for other in mask.axes if other.letter != "S")
        mask = replace(mask, data=(colours != 0).any(axis), axes=axes)
    data = mask.array != 0
    if data.shape == shape:
        return data
    mask = replace(mask, data=data).squeezed()
    places = [letters.find(letter) for letter in mask.letters]
    if "Q" in mask.letters:  # unnamed axes are the image's last, channels aside
        places = [i for i, a in enumerate(letters) if a not in "CS" and shape[i] > 1]
        places = places[-mask.data.ndim :]
    if len(set(places)) == mask.data.ndim and all(
        place >= 0 and shape[place] == n for place, n in zip(places, mask.data.shape, strict=True)
    ):
        ordered = mask.transposed(np.argsort(places).tolist()).data
        return ordered[tuple(slice(None) if i in places else None for i in range(len(shape)))]
    raise ValueError(
        f"the mask, {mask.letters} of shape {mask.data.shape}, does not fit {letters} of shape "
        f"{shape}. Give a mask of the image's shape, or of one plane or volume."
    )


def summary(picture: Picture, options: dict[str, Any], alpha: bool) -> str:
    """Say in a few words how the axes were treated."""
    letters, shape = picture.letters, picture.data.shape
    words = [f"{letters} {'x'.join(map(str, shape))}"]
    if looped := [letters[i] for i in np.ravel(options.get("stack_axes", ())) if shape[i] > 1]:
        words.append(f"each {' and '.join(looped)} alone")
    if (channel := options.get("channel_axis")) is not None:
        noun = "colours" if letters[channel] == "S" else "channels"
        words.append(f"{noun} {options.get('color', 'pooled')}")
    return ", ".join(words + ["alpha kept"] * alpha)


def doubt(picture: Picture, options: dict[str, Any], args: Namespace) -> str | None:
    """Return a warning if an axis was taken for space that may well be something else."""
    if any(
        flag is not None for flag in (args.axes, args.scope, args.stack_axes, args.channel_axis)
    ):
        return None
    shape, letters = picture.data.shape, picture.letters
    spatial = [i for i in spatial_axes(len(shape), options) if shape[i] > 1]
    if named := [letters[i] for i in spatial if letters[i] not in SPATIAL_LETTERS]:
        return (
            f"the recipe treats its {named[0]} axis as space. Add --scope volume to follow the "
            "file's axes."
        )
    if len(spatial) > 2 and any(letters[i] == "Q" for i in spatial):
        example = "YXS" if len(shape) == 3 and shape[-1] in (3, 4) else "TCZYX"[-len(shape) :]
        example = "TYX" if example == "ZYX" else example
        return (
            "the file does not name its axes, so all were taken for space. If they are not, name "
            f"them, as in --axes {example}."
        )
    return None
