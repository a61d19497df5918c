"""From the INPUT and OUTPUT arguments to jobs, no two of which write to one path."""

import os
import re
from argparse import Namespace
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from .._advice import warn
from .._io.registry import ZARR, format_for_result, output_format, split_input_name, split_name
from .._io.series import Series
from .._request.step import Step
from .._safety.zarr_folders import FADE_TABLE
from .inputs import (
    Input,
    find_images,
    group_of,
    is_pattern,
    is_thumbnail,
    missing_readers,
    passed_over_subfolders,
    series_in,
    without_thumbnails,
)
from .report import say
from .stacks import stack_axis, stacks_of


@dataclass
class Job:
    inputs: list[Input]  # one, or the files of a stack
    destinations: list[Path]  # one, or one for each input
    stack: str | None = None  # the axis along which the inputs are joined
    group: str = ""
    plate: Path | None = None  # the output that it is a part of
    step: Step | None = None  # if it was fitted together with other jobs
    problem: str | None = None  # why it must not run
    saves_fade: bool = False

    def __str__(self) -> str:
        first, *more = self.inputs
        return f"{first} and {len(more)} more" if more else str(first)

    @property
    def samples(self) -> int:
        return sum(one.series.samples for one in self.inputs)

    @property
    def outputs(self) -> list[Path]:
        return [self.plate] if self.plate else self.destinations

    @property
    def fade_table(self) -> Path | None:
        """Where --save-fade writes."""
        if not self.saves_fade:
            return None
        first = self.destinations[0]
        return first.with_name(f"{split_name(first.name)[0]}{FADE_TABLE}")


class Plan(NamedTuple):
    jobs: list[Job]
    inputs: list[Path]  # every file that is read


def plan_jobs(args: Namespace, *, is_map: bool, also_read: list[Path]) -> Plan:
    """Pair the inputs with their outputs. `also_read` are the other files that must survive."""
    place, one_file = _output_place(args)
    found, refused = _find_files(args, None if one_file else place)
    listed = series_in(found)
    names = _output_names({path: found[path] for path in listed}, args.format, is_map)
    inputs = [one for path in listed for one in _inputs(path, names[path], listed[path], args)]
    inputs, strays = _within_groups(inputs, args.group)
    refused += strays
    if letter := stack_axis(inputs, args):
        jobs = _stack_jobs(inputs, letter, place, one_file, args)
    elif one_file and len(listed) + len(refused) > 1:
        raise ValueError(
            f"{max(len(listed), len(args.inputs))} inputs cannot go to the one file {place}. "
            "Name a folder, or join them with --stack T or --stack Z."
        )
    else:
        jobs = _single_jobs(inputs, place, one_file, args)
    for job in jobs:
        job.saves_fade = getattr(args, "save_fade", False) and bool(job.destinations)
    _mark_collisions(jobs)
    read = [*listed.values(), *series_in(also_read).values()]
    members = {file for series in read for one in series for file in one.files}
    return Plan(jobs + refused, [*found, *also_read, *members])


def _output_place(args: Namespace) -> tuple[Path, bool]:
    """Return OUTPUT, and whether it is one file rather than a folder for many."""
    place, one_file = Path(args.output).expanduser(), _names_a_file(args.output)
    if one_file and args.format not in (None, output_format(place.name).name):
        raise ValueError(
            f"--format {args.format} contradicts the name {args.output}. Leave it out."
        )
    if not one_file and place.exists() and not place.is_dir():
        raise ValueError(f"{place} is a file. Name a folder, or a file with an image's ending.")
    return place, one_file


def _within_groups(
    inputs: list[Input], pattern: re.Pattern[str] | None
) -> tuple[list[Input], list[Job]]:
    """Return the inputs in whose names --group is found, and a failed job for each of the rest."""
    if pattern is None:
        return inputs, []
    _warn_of_scenes_groups(inputs, pattern)
    without = {one.path for one in inputs if one.group(pattern) is None}  # a plate goes whole
    problem = f"--group {pattern.pattern} is not found in its name"
    strays = [
        Job(
            [one],
            [],
            problem=problem + ", or in some other field's" * bool(one.series.member) + ".",
        )
        for one in inputs
        if one.path in without
    ]
    return [one for one in inputs if one.path not in without], strays


def _warn_of_scenes_groups(inputs: list[Input], pattern: re.Pattern[str]) -> None:
    for one in inputs:
        if (own := one.scenes_group(pattern)) not in (None, group := one.group(pattern)):
            warn(
                f"{one} is put in the group {group}, after its file, and not in {own}. To go by "
                'the scenes, give a pattern that no file\'s name fits, such as "^[A-P][0-9]+$".'
            )
            return


def _find_files(args: Namespace, folder: Path | None) -> tuple[dict[Path, Path], list[Job]]:
    """Return the files with their names, and a failed job for each argument that names none."""
    names: dict[Path, Path] = {}
    passed_over: dict[Path, None] = {}
    refused = []
    for argument in args.inputs:
        try:
            found, others = find_images(argument)
        except FileNotFoundError as error:
            nothing = Input(Path(argument), Path(), Series(None, (), 0))
            refused.append(Job([nothing], [], problem=str(error).removeprefix(f"{argument}: ")))
            continue
        if folder and is_pattern(argument):  # a rerun must not take outputs for inputs
            outputs = folder.resolve()
            found = {p: n for p, n in found.items() if outputs not in p.resolve().parents} or found
        names |= {path: name for path, name in found.items() if path not in names}
        passed_over |= dict.fromkeys(others)
        if not args.quiet and (hint := passed_over_subfolders(argument, folder)):
            say(hint)
    images = without_thumbnails(names)  # a shell names them one by one
    _tell_of([path for path in passed_over | names if path not in images], args.quiet)
    return images, refused


def _tell_of(passed_over: list[Path], quiet: bool) -> None:
    if (thumbnails := sum(map(is_thumbnail, passed_over))) and not quiet:
        say(f"Thumbnails (_thumb) were passed over: {thumbnails}.")
    passed_over = [path for path in passed_over if not is_thumbnail(path)]
    advice = missing_readers(passed_over)
    shown = ", ".join([path.name for path in passed_over[:3]] + ["..."] * (len(passed_over) > 3))
    count = f"{len(passed_over)} files were" if len(passed_over) > 1 else "1 file was"
    if advice:
        warn(f"{count} passed over ({shown}); {'; '.join(advice)}.")
    elif passed_over and not quiet:
        say(f"{count} passed over, being of no known image format ({shown}).")


def _names_a_file(output: str) -> bool:
    path = Path(output).expanduser()
    if split_name(path.name)[1] is not None:
        return True
    looks_like_one = re.fullmatch(r"\.[a-zA-Z]\w{1,4}", path.suffix)
    return bool(looks_like_one) and not path.is_dir() and not output.endswith(("/", os.sep))


def _output_names(names: dict[Path, Path], ending: str | None, is_map: bool) -> dict[Path, Path]:
    renamed = {path: _renamed(path, name, ending, is_map) for path, name in names.items()}
    uses = Counter(str(name).casefold() for name in renamed.values())
    for path, name in renamed.items():
        if uses[str(name).casefold()] > 1 and split_name(path.name)[1] is None:
            renamed[path] = _suffixed(name, path.suffix[1:])  # cell.lsm beside its cell.tif
    return renamed


def _renamed(source: Path, name: Path, ending: str | None, is_map: bool) -> Path:
    """Return the name of an input's output: its own, if that says the right format."""
    stem, named = split_name(name.name)
    stem, kind = (stem, named or ZARR) if source.is_dir() else split_input_name(name.name)
    written = format_for_result(kind, is_map=is_map)
    if ending is None and written is named:
        return name
    return name.with_name(f"{stem}.{ending or written.name}")


def _suffixed(path: Path, suffix: str) -> Path:
    stem, plain = split_name(path.name)[0], re.sub(r"[^\w.-]+", "_", suffix).strip("_")
    return path.with_name(stem + f"_{plain}" * bool(plain) + path.name[len(stem) :])


def _inputs(path: Path, name: Path, series: list[Series], args: Namespace) -> list[Input]:
    if args.series is not None:
        chosen = next((one for one in series if one.index == args.series), None)
        chosen = chosen or replace(series[0], name="")
        return [Input(path, name, replace(chosen, index=args.series, member=""))]
    if len(series) == 1 and "/" not in series[0].member:
        return [Input(path, name, series[0])]
    return [Input(path, name, one, one.member or f"s{one.index}") for one in series]


def _names_in_folder(inputs: list[Input]) -> list[Path]:
    """A series that starts a file of its own, as a position may, is named after that."""
    starts = Counter(one.series.files[:1] for one in inputs)
    names = []
    for one in inputs:
        if one.suffix and not one.series.member and starts[one.series.files[:1]] == 1:
            ending = one.name.name.removeprefix(split_name(one.name.name)[0])
            names.append(one.name.with_name(split_name(one.series.files[0].name)[0] + ending))
        else:
            names.append(_suffixed(one.name, one.suffix))
    return names


def _single_jobs(inputs: list[Input], place: Path, one_file: bool, args: Namespace) -> list[Job]:
    jobs = []
    for one, name in zip(inputs, _names_in_folder(inputs), strict=True):
        whole = place if one_file else place / one.name
        group = one.group(args.group) or ""
        if one.suffix and one.series.member and output_format(whole.name).has_members:
            jobs.append(Job([one], [whole / one.series.member], group=group, plate=whole))
        elif one_file and one.suffix:  # its reader joins the series, or asks for a choice
            samples = sum(other.series.samples for other in inputs)
            everything = Input(one.path, one.name, Series(None, (), samples))
            return [Job([everything], [place], group=group)]
        else:
            jobs.append(Job([one], [place if one_file else place / name], group=group))
    return jobs


def _stack_jobs(
    inputs: list[Input], letter: str, place: Path, one_file: bool, args: Namespace
) -> list[Job]:
    names = dict(zip(inputs, _names_in_folder(inputs), strict=True))
    return [
        Job(
            parts,
            [_suffixed(place, label)] if one_file else [place / names[one] for one in parts],
            letter,
            group_of(parts[0].path, args.group) or "",
        )
        for label, parts in stacks_of(inputs, args.group, letter)
    ]


def _mark_collisions(jobs: list[Job]) -> None:
    sharing = defaultdict(list)  # by name as macOS and Windows see it
    for job in jobs:
        for one, output in zip(job.inputs, job.outputs, strict=False):
            sharing[str(output).casefold()].append((job, one.path if job.plate else one, output))
        if table := job.fade_table:
            sharing[str(table).casefold()].append((job, job.inputs[0], table))
    for claims in sharing.values():
        for job, owner, output in claims if len({owner for _, owner, _ in claims}) > 1 else ():
            other = next(other for _, other, _ in claims if other != owner)
            job.problem = (
                f"{other} would be written to {output} too. Rename one, or run them apart."
            )
