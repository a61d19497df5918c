"""Carry out one job: read it, decide its step, and write its result."""

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from .._advice import collected_warnings, warn
from .._engine.runner import Progress
from .._io import formats
from .._io.limits import is_large
from .._io.picture import Picture
from .._io.record import recorded
from .._io.registry import OME_ZARR, Format, output_format, split_name
from .._io.stack import joined, parted
from .._request.history import History, replay
from .._request.scope import with_time_named
from .._request.step import Step
from .._safety.guard import require_harmless, require_unused
from .axes import relabelled, warn_of_unnamed_axes
from .fade import save_fade, with_fade_measured
from .invocation import Invocation
from .one_curve import with_shared_limits
from .paths import Job
from .report import explain
from .result import result_of
from .summary import described, summary


def is_left_alone(job: Job, args: Namespace) -> bool:
    """Whether the job's outputs are there and are to be skipped. Raises if it must not run."""
    if job.problem:
        raise ValueError(job.problem)
    outputs = job.outputs + [table for table in [job.fade_table] if table and not job.plate]
    for output in outputs:  # as the write will, but before the work
        (require_unused if args.skip_existing else require_harmless)(output)
    existing = [] if args.overwrite else list(filter(os.path.lexists, outputs))
    if existing and not args.skip_existing:
        raise ValueError(f"{existing[0]} already exists. Add --overwrite or --skip-existing.")
    return len(existing) == len(outputs)


def read_job(job: Job, *, stream: bool) -> tuple[Picture, list[Picture]]:
    """Return the job's picture, and those of its inputs."""
    parts = []
    for one in job.inputs:
        try:
            parts.append(formats.read(one.path, series=one.series.index, stream=stream))
        except ValueError as error:
            if len(job.inputs) == 1:
                raise
            raise ValueError(f"{one}: {explain(error)}") from error
    if job.stack is None:
        return parts[0], parts
    return joined(parts, [split_name(one.path.name)[0] for one in job.inputs], job.stack), parts


def run_job(
    job: Job, invocation: Invocation, args: Namespace, workers: int | None, progress: Progress
) -> tuple[History, str]:
    """Return the steps that were taken, and a few words on how the axes were treated."""
    stored, parts = read_job(job, stream=args.scheduler is not None or is_large([job.samples]))
    picture, fades = relabelled(stored, args), []
    notes = [f"{picture.letters} {'x'.join(map(str, picture.shape))}"]
    if not job.plate:
        picture, *parts = _without_labels([picture, *parts])

    def take(asked: Step, image: Picture) -> tuple[Step, Picture]:
        step = invocation.step_for(asked, image, stored.letters, job.group, progress)
        warn_of_unnamed_axes(image, step.options, asked, args)
        step = job.step or step
        ready, fade = with_fade_measured(step, image, workers, progress, all_frames=job.saves_fade)
        result = with_time_named(result_of(ready, image, workers, progress), step)
        with collected_warnings():  # they have been given
            notes.extend(summary(with_time_named(image, step), step))
        if fade:
            fades.append(fade)
        return step, result

    kind = OME_ZARR if job.plate else None  # a field's name has no ending
    for destination, piece in _pieces(job, picture, parts):
        formats.check_writable(destination, piece, kind)
    history, result = replay(_history_for(job, picture, invocation.history), picture, take)
    for destination, piece in _pieces(job, replace(result, recipe=recorded(history)), parts):
        piece = with_shared_limits(piece, job.step, picture) if job.step else piece
        if _is_due(destination, args):
            _write(destination, piece, kind or output_format(destination.name), args, progress)
    if job.fade_table and _is_due(job.fade_table, args):
        save_fade(job.fade_table, fades[0], overwrite=args.overwrite)
    return history, described(job, history, notes, fades)


def _history_for(job: Job, picture: Picture, history: History) -> History:
    if "C" in picture.letters and not job.step:  # a shared curve was fitted on them as they lie
        history = history.for_channels(picture.channel_names)
    is_parted = job.stack == "C" and len(job.destinations) > 1
    if is_parted and not history.keeps_channels(picture.length("C")):
        raise ValueError(
            "the recipe reorders the channels or leaves some out, so they cannot go back to a file "
            "each. Name one file as OUTPUT."
        )
    return history


def _without_labels(pictures: list[Picture]) -> list[Picture]:
    if any(one.label_levels for one in pictures):
        warn("its label images are not copied.")
    return [replace(one, label_levels=0) for one in pictures]


def _pieces(job: Job, whole: Picture, parts: list[Picture]) -> list[tuple[Path, Picture]]:
    """Return each of the job's destinations with its share of the picture."""
    shares = parted(whole, parts, job.stack) if job.stack and job.destinations[1:] else [whole]
    return list(zip(job.destinations, shares, strict=True))


def _is_due(output: Path, args: Namespace) -> bool:
    return not (args.skip_existing and os.path.lexists(output))


def _write(path: Path, picture: Picture, kind: Format, args: Namespace, progress: Progress) -> None:
    if args.compress and not kind.compresses:
        warn("--compress is for TIFF, and has no effect here.")
    if args.pyramid and not kind.has_pyramid:
        warn("--pyramid is for TIFF and OME-Zarr, and has no effect here.")
    path.parent.mkdir(parents=True, exist_ok=True)
    formats.write(
        path,
        picture,
        overwrite=args.overwrite,
        progress=progress,
        compression=args.compress,
        pyramid=args.pyramid,
        kind=kind,
    )
