"""Join the files of a movie or a z-stack into one picture, and take its result apart again."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from .._advice import warn
from .._engine.grid import Box, whole
from .._request.axes import is_shuffled
from .picture import Picture
from .stored import Stored

_ORDER = "TZC"  # ImageJ's
_STEPS = {"X": "pixel size", "Z": "Z step", "T": "frame interval"}


class _Joined:
    """Reads a box from the arrays that it touches. Dask is slow to slice a thousand of them."""

    def __init__(self, arrays: list[Any], axis: int, is_new: bool) -> None:
        self._arrays, self._axis, self._is_new = arrays, axis, is_new
        self._starts = [0, *accumulate(1 if is_new else array.shape[axis] for array in arrays)]
        own, self.dtype = arrays[0].shape, arrays[0].dtype.newbyteorder("=")
        self.shape = (*own[:axis], self._starts[-1], *own[axis + (not is_new) :])

    def __getitem__(self, box: Box) -> np.ndarray:
        axis, starts = self._axis, self._starts
        spans = [range(length)[part] for part, length in zip(box, self.shape, strict=True)]
        block, along = np.empty(list(map(len, spans)), self.dtype), spans[axis]
        for number in range(bisect_right(starts, along.start) - 1, bisect_left(starts, along.stop)):
            first, stop = max(along.start, starts[number]), min(along.stop, starts[number + 1])
            inside = [] if self._is_new else [slice(first - starts[number], stop - starts[number])]
            part = np.asarray(self._arrays[number][*box[:axis], *inside, *box[axis + 1 :]])
            place = slice(first - along.start, stop - along.start)
            block[*(slice(None),) * axis, place] = part.reshape(
                *block.shape[:axis], stop - first, *block.shape[axis + 1 :]
            )
        return block


def joined(parts: Sequence[Picture], names: Sequence[str], letter: str) -> Picture:
    """Return the parts in turn along the axis `letter`, which is added if they lack it."""
    first = parts[0]
    for part, name in zip(parts, names, strict=True):
        if _kind(part, letter) != _kind(first, letter):
            raise ValueError(
                f"{name} is {_kind(part, letter)}, and {names[0]} is {_kind(first, letter)}. "
                "The files of a stack must be alike."
            )
    _warn_of_differences(parts, names, letter)
    is_new, axis = letter not in first.letters, _place(first, letter)

    def join(arrays: list[Any]) -> Any:
        source = _Joined(arrays, axis, is_new)
        if all(isinstance(array, np.ndarray) for array in arrays):
            return source[whole(source.shape)]
        pieces = list(getattr(arrays[0], "chunksize", getattr(arrays[0], "chunks", first.shape)))
        pieces[axis : axis + (not is_new)] = [1]
        return Stored(source, "".join(a.letter for a in axes), tuple(pieces))

    axes = (*first.axes[:axis], first.axis(letter), *first.axes[axis:]) if is_new else first.axes
    stack = replace(first, data=join([part.data for part in parts]), axes=axes)
    if any(part.valid is not None for part in parts):
        masks = [np.broadcast_to(True if p.valid is None else p.valid, p.shape) for p in parts]
        stack = replace(stack, valid=join(masks))
    return _with_channels(stack, parts, names) if letter == "C" else stack


def _difference(part: Picture, first: Picture, letter: str) -> str | None:
    """Say what a part's file says otherwise than the first one's, if anything."""
    for own, what in _STEPS.items():
        wanted = first.axis(own)
        size = part.axis(own).size_in(wanted.unit)
        if size and wanted.size and not math.isclose(size, wanted.size, rel_tol=0.02):
            return what
    differs = letter != "C" and is_shuffled(part.channel_names, first.channel_names)
    return "order of channels" if differs else None


def _warn_of_differences(parts: Sequence[Picture], names: Sequence[str], letter: str) -> None:
    for part, name in zip(parts, names, strict=True):
        if what := _difference(part, parts[0], letter):
            warn(
                f"{name} has another {what} than {names[0]}, which the stack goes by. Check that "
                "they belong together."
            )
            return


def _with_channels(stack: Picture, parts: Sequence[Picture], names: Sequence[str]) -> Picture:
    """Return the stack with its parts' channel names and colours, or else their files' names."""
    channel_names = [
        own for part, name in zip(parts, names, strict=True) for own in part.channel_names or [name]
    ]
    colours = [colour for part in parts for colour in part.channel_colours]
    count = stack.length("C")
    return replace(
        stack,
        channel_names=tuple(channel_names) if len(channel_names) == count else (),
        channel_colours=tuple(colours) if len(colours) == count else (),
        look={key: value for key, value in stack.look.items() if key not in ("LUTs", "colormap")},
    )


def parted(result: Picture, parts: Sequence[Picture], letter: str) -> list[Picture]:
    """Return each part's share of the result of `joined`, described as that part was."""
    axis, data, start, shares = _place(parts[0], letter), result.array, 0, []
    for part in parts:
        stop = start + part.length(letter)
        at = slice(start, stop) if letter in part.letters else start
        axes = tuple(a for i, a in enumerate(result.axes) if i != axis or letter in part.letters)
        own = part.axes if [a.letter for a in axes] == list(part.letters) else axes
        made = {name: getattr(result, name) for name in ("alpha", "recipe", "no_data", "displays")}
        shares.append(replace(part, data=data[*(slice(None),) * axis, at], axes=own, **made))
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
