"""Which files make a stack together."""

import re
from argparse import Namespace
from collections import Counter, defaultdict
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from .._advice import collected_warnings, warn
from .._io import formats
from .._request.axes import is_shuffled
from .._request.operations import OPERATIONS
from .inputs import Input, group_of, natural_order


def stack_axis(inputs: list[Input], args: Namespace) -> str | None:
    """Return the letter of the axis along which the files are joined, if they are."""
    if args.stack or len(inputs) < 2:
        return args.stack
    corrects = args.command in OPERATIONS and OPERATIONS[args.command].has_frames
    needs_frames = corrects or getattr(args, "match_frame", None) is not None
    if needs_frames and not args.axes and _is_plane(inputs[0]):
        if corrects and _are_numbered_frames(inputs, args.group):
            return "T"  # alone, none has a fade to correct
        warn("if the files are the frames, join them with --stack T.")
    if args.scope == "whole" and not args.one_curve:
        warn(
            "--scope whole takes each file alone. Add --stack T or --stack Z to take them as one, "
            "or --one-curve to give them one tone curve."
        )
    return None


def _are_numbered_frames(inputs: list[Input], pattern: re.Pattern[str] | None) -> bool:
    runs = [parts for _, parts in _gathered(inputs, pattern)]
    return all(len(run) > 1 and _is_one_run(run) and not run[0].suffix for run in runs)


def _is_plane(one: Input) -> bool:
    try:
        with collected_warnings():
            picture = formats.read(one.path, series=one.series.index, stream=True)
    except (ValueError, OSError):
        return False
    return picture.is_plane


def stacks_of(
    inputs: list[Input], pattern: re.Pattern[str] | None, letter: str
) -> list[tuple[str, list[Input]]]:
    """Return each stack's files in natural order, after a label that tells it from the others."""
    stacks = _gathered(inputs, pattern)
    if len(set(Counter(one.path for one in inputs).values())) > 1:
        warn(
            "the files hold different numbers of series. Check that each stack has the right ones."
        )
    for _, parts in stacks:
        if doubt := _several_runs(parts, letter) or _gap(parts, letter):
            warn(doubt)
    return stacks


def _several_runs(parts: list[Input], letter: str) -> str | None:
    """Channels may differ in a word, such as the dye's name. Frames and slices are numbered."""
    varying = _varying(parts)
    is_one_word = letter == "C" and varying is not None and len(varying) == 1
    if is_one_word or _is_one_run(parts) or not any(c.isdigit() for c in parts[0].path.stem):
        return None
    first, last = parts[0].path, parts[-1].path
    return (
        f"the names from {first} to {last} differ in more than one number. If they are several "
        "channels or positions, part them with --group; if one is a projection, leave it out."
    )


def _gap(parts: list[Input], letter: str) -> str | None:
    """Numbers that mostly rise by one step, as time stamps do not, should skip none."""
    if letter == "C" or not _is_one_run(parts) or not (varying := _varying(parts)):
        return None
    steps = [later - earlier for earlier, later in pairwise(varying[0])]
    least = min(steps)
    is_regular = (
        least and 2 * steps.count(least) >= len(steps) and not any(s % least for s in steps)
    )
    if not is_regular or max(steps) == least:
        return None
    at = next(number for number, step in enumerate(steps) if step > least)
    return (
        f"the numbers skip from {parts[at].path.name} to {parts[at + 1].path.name}, and the stack "
        "closes that gap. Check that no file is missing."
    )


def _gathered(
    inputs: list[Input], pattern: re.Pattern[str] | None
) -> list[tuple[str, list[Input]]]:
    """A stack keeps to one group, one folder and one series, unless it runs across the last two."""
    files = {one.path: group_of(one.path, pattern) for one in inputs}
    by_folder = len({(path.parent, group) for path, group in files.items()}) < len(files)
    folders = zip(*(path.absolute().parent.parts for path in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    inputs = sorted(inputs, key=lambda one: natural_order(one.path))
    stacks, suffixes = defaultdict(list), _suffixes(inputs)
    for one in inputs:
        folder = "_".join(one.path.absolute().parent.parts[shared:]) if by_folder else ""
        stacks[folder, files[one.path] or "", suffixes[one]].append(one)
    telling = [index for index in range(3) if len({key[index] for key in stacks}) > 1]
    return [("_".join(key[index] for index in telling), parts) for key, parts in stacks.items()]


def _suffixes(inputs: list[Input]) -> dict[Input, str]:
    """Return what tells each series from the others. Scenes of one name share it, in any order."""
    by_file: dict[Path, list[Input]] = defaultdict(list)
    for one in inputs:
        by_file[one.path].append(one)
    suffixes: dict[Input, str] = {}
    firsts: dict[frozenset[str], list[Input]] = {}
    for own in by_file.values():
        names = [one.series.name for one in own]
        first = firsts.setdefault(frozenset(names), own)
        in_first = [one.series.name for one in first]
        for one in own:
            twin = first[in_first.index(one.series.name)] if is_shuffled(names, in_first) else one
            suffixes[one] = twin.suffix if len(by_file) > 1 else ""
    return suffixes


def _varying(parts: list[Input]) -> list[tuple[Any, ...]] | None:
    """Return each word or number in which the names differ, if they are built alike."""
    words = [natural_order(one.path) for one in parts]
    if len({len(own) for own in words}) > 1:
        return None
    return [column for column in zip(*words, strict=True) if len(set(column)) > 1]


def _is_one_run(parts: list[Input]) -> bool:
    """Whether the names are the same but for one number."""
    varying = _varying(parts)
    return varying is not None and len(varying) <= 1 and all(type(c[0]) is int for c in varying)
