"""Process the inputs one after another, whatever happens to any one of them."""

import os
import warnings
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._arrays.advice import collected_warnings
from .._engine.limits import require_memory
from .._io import formats
from .._io.blocks import Progress
from .._io.names import split_name
from .._io.picture import Picture
from .._request.recipe import Recipe, parameters
from .axes import doubt_axes, summary
from .fade import save_fade
from .invocation import Invocation
from .paths import Job, plan_jobs
from .report import explain, progress_bar, say


def run_batch(args: Namespace) -> int:
    """Return the exit status."""
    with progress_bar(args.quiet) as progress:
        invocation = Invocation(args, progress)
    jobs = plan_jobs(
        args.inputs, args.output, args.format, is_map=invocation.is_map, also_read=invocation.files
    )
    keeper = _RecipeKeeper(args)
    outcomes: Counter[str] = Counter()
    for number, job in enumerate(jobs, start=1):
        label = f"[{number}/{len(jobs)}] " * (len(jobs) > 1) + str(job.source)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                outcome, news = _run_job(job, invocation, keeper, args)
            except Exception as error:
                outcome, news = "failed", f": error: {explain(error)}"
        if outcome == "failed" or not args.quiet:
            say(label + news)
        for message in dict.fromkeys(explain(warning.message) for warning in caught):
            say(f"{label}: warning: {message}")
        outcomes[outcome] += 1
    if len(jobs) > 1 and (outcomes["failed"] or not args.quiet):
        say(
            ", ".join(f"{outcomes[outcome]} {outcome}" for outcome in ("done", "skipped", "failed"))
        )
    return 1 if outcomes["failed"] else 0


def _run_job(
    job: Job, invocation: Invocation, keeper: "_RecipeKeeper", args: Namespace
) -> tuple[str, str]:
    """Return the outcome, and what to say of it after the input's name."""
    if job.problem:
        raise ValueError(job.problem)
    if os.path.lexists(job.destination) and not args.overwrite:
        if args.skip_existing:
            return "skipped", f": skipped, {job.destination} exists"
        raise ValueError(f"{job.destination} already exists. Add --overwrite or --skip-existing.")
    picture = formats.read(job.source, series=args.series, stream=args.scheduler is not None)
    with progress_bar(args.quiet) as progress:
        picture, recipe = invocation.request_for(picture, progress)
        formats.check_writable(job.destination, picture)
        doubt_axes(picture, recipe.options, args)
        result = _apply(recipe, picture, args.workers, progress)
        keeper.keep(recipe)
        job.destination.parent.mkdir(parents=True, exist_ok=True)
        formats.write(job.destination, result, overwrite=args.overwrite, progress=progress)
        if getattr(args, "save_fade", False):
            save_fade(job.destination, picture, recipe, progress, overwrite=args.overwrite)
    with collected_warnings():  # they have been given
        notes = summary(picture, recipe, bool(recipe.alpha) and not invocation.is_map)
    return "done", f" -> {job.destination} ({notes}{', inexact' * bool(recipe.baseline)})"


def _apply(recipe: Recipe, picture: Picture, workers: int | None, progress: Progress) -> Picture:
    data, mask = picture.array if recipe.alpha else picture.data, recipe.options.get("mask")
    if recipe.baseline == "clahe":  # the one method that does not run in chunks
        require_memory(data.nbytes, "clahe's input", "use an exact method, which streams")
        data, mask = np.asarray(data), None if mask is None else np.asarray(mask)
    result = recipe.apply(data, mask=mask, workers=workers, progress=progress)
    return replace(picture, data=result, alpha=picture.alpha and result.shape == data.shape)


class _RecipeKeeper:
    """Saves the first workable input's recipe, if --save-recipe asks for it."""

    def __init__(self, args: Namespace) -> None:
        self._path = args.save_recipe and Path(args.save_recipe)
        self._overwrite = args.overwrite
        self._saved: object = None
        self._wanted = bool(self._path)
        if not self._wanted:
            return
        if split_name(self._path.name)[1] or self._path.suffix.lower() == ".csv":
            raise ValueError(
                f"--save-recipe {self._path}: a recipe is JSON. End its name in .json."
            )
        if self._path.exists() and not args.overwrite:
            if not args.skip_existing:
                raise ValueError(
                    f"{self._path} already exists. Add --overwrite or --skip-existing."
                )
            self._wanted = False

    def keep(self, recipe: Recipe) -> None:
        if not self._wanted:
            return
        if self._saved is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            recipe.save(self._path, overwrite=self._overwrite)
            self._saved = parameters(recipe)
        elif parameters(recipe) != self._saved:
            message = f"its axes or target differ from those saved in {self._path}."
            warnings.warn(message, stacklevel=1)
