"""Run the jobs, small ones side by side, whatever happens to any one of them."""

import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path

from .._advice import Spelling, collected_warnings, warn
from .._engine.runner import Progress, Runner
from .._io import vendors
from .._request.history import History
from .._request.one_curve import with_one_curve
from .._safety.guard import BatchClaim
from .._slicing.options import as_flag
from .axes import relabelled
from .growth import warn_of_growth
from .invocation import Invocation
from .job import is_left_alone, read_job, run_job
from .one_curve import warn_of_another_curve
from .paths import Job, Plan, plan_jobs
from .plates import Plate, member_of, settings_key
from .recipes import RecipeKeeper
from .report import explain, progress_bar, say
from .result import measured

_SMALL_SAMPLES = 2**22  # a larger image keeps the threads busy by itself


@dataclass
class _Outcome:
    status: str
    news: str
    warnings: list[Warning] = field(default_factory=list)
    history: History | None = None


def _kept(plate: Plate, job: Job, outcome: _Outcome) -> _Outcome:
    """Keep a field that was written, and return how that ended."""
    try:
        with collected_warnings() as caught:
            plate.keep(job)
    except OSError as error:
        return _Outcome("failed", f": error: {explain(error)}", outcome.warnings)
    return replace(outcome, warnings=[*outcome.warnings, *caught])


class Batch:
    def __init__(self, args: Namespace) -> None:
        self._args = args
        self._keeper = RecipeKeeper(args)
        self._tally: Counter[str] = Counter()
        self._spelling: Spelling = as_flag

    def run(self) -> int:
        """Return the exit status."""
        args = self._args
        # Libraries and dask's threads warn in the usual way; a job collects its own warnings.
        with warnings.catch_warnings(record=True) as self._stray:
            warnings.simplefilter("always", UserWarning)
            vendors.ignore_readers_warnings()
            try:
                jobs, inputs = self._prepare()
            finally:
                self._say_warnings("exact-histogram", [])
            with BatchClaim("read by this command", inputs):
                self._keeper.check()
                self._run_all(jobs)
        if len(jobs) > 1 and (self._tally["failed"] or not args.quiet):
            say(", ".join(f"{self._tally[key]} {key}" for key in ("done", "skipped", "failed")))
        return 1 if self._tally["failed"] else 0

    def _run_all(self, jobs: list[Job]) -> None:
        self._count = len(jobs)
        for plate, run in groupby(jobs, lambda job: job.plate):
            if plate is None:
                for job, outcome in self._outcomes(list(run)):
                    self._report(job, outcome)
            else:
                self._run_plate(plate, list(run))

    def _prepare(self) -> Plan:
        args = self._args
        with progress_bar(args.quiet) as progress:
            self._invocation = invocation = Invocation(args, progress)
        self._spelling = invocation.spelling
        jobs, inputs = plan_jobs(args, is_map=invocation.is_map, also_read=invocation.files)
        for group in dict.fromkeys(job.group for job in jobs if args.one_curve):
            with progress_bar(args.quiet) as progress:
                self._fit_curve([j for j in jobs if j.group == group and not j.problem], progress)
        has_use = args.one_curve or invocation.has_grouped_references or any(j.stack for j in jobs)
        if args.group and not has_use:
            warn("--group has no effect without --one-curve, --stack or references that it finds.")
        return Plan(jobs, inputs)

    def _fit_curve(self, group: list[Job], progress: Progress) -> None:
        """Files that will be skipped count too, so that a second run fits the first one's curve."""
        try:
            self._fit_on(group, progress, read_through=False)
        except ValueError:  # perhaps damaged pixels, which only reading each file alone finds
            self._fit_on(group, progress, read_through=True)

    def _fit_on(self, group: list[Job], progress: Progress, *, read_through: bool) -> None:
        fitted, decided = [], []
        for number, job in enumerate(group):
            progress("Opening", number, len(group))
            try:
                with collected_warnings():  # the job gives them again
                    stored = read_job(job, stream=True)[0]
                    picture, [step] = relabelled(stored, self._args), self._invocation.history.steps
                    step = self._invocation.step_for(
                        step, picture, stored.letters, job.group, progress
                    )
                if read_through:
                    stored.read_through()
            except (ValueError, OSError) as error:
                job.problem = f"{explain(error).rstrip('.')}. The curve is fitted without it."
                continue
            fitted.append(job)
            decided.append((step, measured(picture)))
        steps = with_one_curve(decided, list(map(str, fitted)), progress) if decided else []
        for job, step in zip(fitted, steps, strict=True):
            job.step = step

    def _outcomes(self, jobs: list[Job]) -> Generator[tuple[Job, _Outcome]]:
        for is_small, group in groupby(jobs, lambda job: 0 < job.samples <= _SMALL_SAMPLES):
            run = list(group)
            if not is_small or len(run) == 1 or self._args.scheduler:
                yield from ((job, self._attempt(job, alone=True)) for job in run)
                continue
            attempt = partial(self._attempt, alone=False)
            yield from zip(run, Runner(self._args.workers).map("Files", attempt, run), strict=True)

    def _attempt(self, job: Job, *, alone: bool) -> _Outcome:
        args = self._args
        with collected_warnings() as caught:
            try:
                # A plate is asked once, for all its fields.
                if (job.problem or not job.plate) and is_left_alone(job, args):
                    if job.step:
                        warn_of_another_curve(job.outputs[0], job.step)
                    return _Outcome("skipped", f": skipped, {job.outputs[0]} exists", caught)
                with progress_bar(args.quiet or not alone) as progress:
                    workers = args.workers if alone else 1
                    history, notes = run_job(job, self._invocation, args, workers, progress)
                warn_of_growth(job, args)
            except Exception as error:
                return _Outcome("failed", f": error: {explain(error, self._spelling)}", caught)
        more = " ..." * (len(job.destinations) > 1)
        return _Outcome("done", f" -> {job.destinations[0]}{more} ({notes})", caught, history)

    def _run_plate(self, path: Path, jobs: list[Job]) -> None:
        """A plate is one output, so it appears with all its fields or not at all."""
        args, before, source = self._args, self._tally.copy(), jobs[0].inputs[0].path
        try:
            if is_left_alone(next((job for job in jobs if not job.problem), jobs[0]), args):
                self._tally["skipped"] += len(jobs)
                if not args.quiet:
                    say(f"{source}: skipped, {path} exists")
                return
            plate = Plate(path, jobs, settings_key(args, self._invocation.files))
            with plate.in_work(overwrite=args.overwrite):
                self._fill_plate(plate, path, jobs)
            self._say_warnings(str(source), [])
        except (ValueError, OSError) as error:
            if self._tally["failed"] == before["failed"]:  # the fault is no one field's
                self._tally = before + Counter(failed=len(jobs))
            say(f"{source}: error: {explain(error)}")

    def _fill_plate(self, plate: Plate, path: Path, jobs: list[Job]) -> None:
        """Make the fields that no earlier run has finished."""
        drafts = [plate.drafted(job) for job in jobs if not plate.has(job)]
        if finished := len(jobs) - len(drafts):
            self._tally["skipped"] += finished
            if not self._args.quiet:
                say(f"{path}: {finished} of its {len(jobs)} fields were finished earlier")
        with closing(self._outcomes(drafts)) as outcomes:  # no thread writes on after a stop
            for job, outcome in outcomes:
                if outcome.status == "done":
                    outcome = _kept(plate, job, outcome)
                news = outcome.news.replace(str(job.destinations[0]), str(path / member_of(job)))
                self._report(job, replace(outcome, news=news))

    def _report(self, job: Job, outcome: _Outcome) -> None:
        if outcome.history is not None:
            try:
                self._keeper.keep(outcome.history)
            except (ValueError, OSError) as error:
                outcome.status, outcome.news = "failed", f": error: {explain(error)}"
        self._tally[outcome.status] += 1
        label = f"[{self._tally.total()}/{self._count}] " * (self._count > 1) + str(job)
        if outcome.status == "failed" or not self._args.quiet:
            say(label + outcome.news)
        self._say_warnings(label, outcome.warnings)

    def _say_warnings(self, label: str, own: list[Warning]) -> None:
        stray = [self._stray.pop(0).message for _ in range(len(self._stray))]
        stray = [one for one in stray if not isinstance(one, RuntimeWarning)]  # a library's NumPy
        for message in dict.fromkeys(explain(one, self._spelling) for one in [*own, *stray]):
            say(f"{label}: warning: {message}")
