"""What the flags say of a file's axes, and what to say where they say nothing."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from .._advice import warn
from .._io.picture import Picture
from .._request.axes import SPATIAL_LETTERS, Axis, unlabelled_axes
from .._request.scope import warn_of_time_as_space
from .._request.step import Step, spatial_axes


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
            # ImageJ gives a movie its frame interval even where it calls the frames slices.
            spare = next((a for a in picture.spare_axes if a.letter == letter), Axis(letter))
            keeps = same_kind and (axis.size or not spare.size)
            axis = replace(axis, letter=letter, name=None) if keeps else spare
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


def axis_options(picture: Picture, args: Namespace) -> dict[str, Any]:
    """Return the options that name axes, by number."""
    options: dict[str, Any] = {}
    if args.stack_axes is not None:
        options["stack_axes"] = _find_axes(args.stack_axes, picture.letters)
    for name in ("channel_axis", "axis"):
        if (given := getattr(args, name, None)) is not None:
            options[name] = one_axis(given, picture.letters)
    return options


def one_axis(name: str, letters: str) -> int | None:
    axis, *more = _find_axes([name], letters) or (None,)
    if more:
        raise ValueError(f"one axis is wanted, not {name}.")
    return axis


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


def _spans_time(stored: Step) -> bool:
    """Whether a recipe knew of an axis of time, and gave all its frames one histogram."""
    letters = stored.letters or ""
    return any(letters[axis] == "T" for axis in spatial_axes(len(letters), stored.options))


def warn_of_unnamed_axes(
    picture: Picture, options: dict[str, Any], stored: Step, args: Namespace
) -> None:
    """Warn if an axis was taken for space that may well be something else."""
    if _spans_time(stored):
        return
    if any(
        flag is not None for flag in (args.axes, args.scope, args.stack_axes, args.channel_axis)
    ):
        return
    warn_of_time_as_space(picture, options)
    shape = picture.shape
    spatial = [i for i in spatial_axes(len(shape), options) if shape[i] > 1]
    if len(spatial) > 2 and any(picture.letters[i] == "Q" for i in spatial):
        example = "YXS" if len(shape) == 3 and shape[-1] in (3, 4) else "TCZYX"[-len(shape) :]
        example = "TYX" if example == "ZYX" else example
        if picture.letters.endswith("YXS"):
            example = "TZC"[: len(shape) - 3] + "YXS"
        warn(
            "the file does not name its axes, so all were taken for space. If they are not, name "
            f"them, as in --axes {example}."
        )
