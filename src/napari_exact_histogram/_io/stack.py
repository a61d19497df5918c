"""Join the files of a movie or a z-stack into one picture, and take its result apart again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from .picture import Picture

_ORDER = "TZC"  # ImageJ's


def joined(parts: Sequence[Picture], names: Sequence[str], letter: str) -> Picture:
    """Return the parts in turn along the axis `letter`, which is added if they lack it."""
    first = parts[0]
    for part, name in zip(parts, names, strict=True):
        if _kind(part, letter) != _kind(first, letter):
            raise ValueError(
                f"{name} is {_kind(part, letter)}, and {names[0]} is {_kind(first, letter)}. "
                "The files of a stack must be alike."
            )
    is_new, axis = letter not in first.letters, _place(first, letter)

    def join(arrays: list[Any]) -> Any:
        library = np if all(isinstance(array, np.ndarray) for array in arrays) else da
        return library.stack(arrays, axis) if is_new else library.concatenate(arrays, axis)

    stack = replace(first, data=join([part.array for part in parts]))
    if is_new:
        stack = replace(stack, axes=(*first.axes[:axis], first.axis(letter), *first.axes[axis:]))
    if any(part.valid is not None for part in parts):
        masks = [np.broadcast_to(True if p.valid is None else p.valid, p.shape) for p in parts]
        stack = replace(stack, valid=join(masks))
    if letter != "C":
        return stack
    channel_names = [
        own for part, name in zip(parts, names, strict=True) for own in part.channel_names or [name]
    ]
    colours = [colour for part in parts for colour in part.channel_colours]
    count = stack.length("C")
    return replace(
        stack,
        channel_names=tuple(channel_names) if len(channel_names) == count else (),
        channel_colours=tuple(colours) if len(colours) == count else (),
        look={key: value for key, value in first.look.items() if key not in ("LUTs", "colormap")},
    )


def parted(result: Picture, parts: Sequence[Picture], letter: str) -> list[Picture]:
    """Return each part's share of the result of `joined`, described as that part was."""
    axis, start, shares = _place(parts[0], letter), 0, []
    for part in parts:
        stop = start + part.length(letter)
        at = slice(start, stop) if letter in part.letters else start
        axes = tuple(a for i, a in enumerate(result.axes) if i != axis or letter in part.letters)
        own = part.axes if [a.letter for a in axes] == list(part.letters) else axes
        made = {name: getattr(result, name) for name in ("alpha", "recipe", "no_data")}
        shares.append(replace(part, data=result.data[*(slice(None),) * axis, at], axes=own, **made))
        start = stop
    return shares


def _place(part: Picture, letter: str) -> int:
    if letter in part.letters:
        return part.letters.index(letter)
    return len(part.letters) - len(part.letters.lstrip(_ORDER[: _ORDER.index(letter)]))


def _kind(part: Picture, letter: str) -> str:
    lengths = (a if a == letter else str(n) for a, n in zip(part.letters, part.shape, strict=True))
    no_data = "" if part.no_data is None else f" with no-data {part.no_data}"
    return f"{part.letters} {'x'.join(lengths)} {part.data.dtype.name}{no_data}"
