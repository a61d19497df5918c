"""A plate is made field by field, and appears when all its fields are there."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .._io.ome_zarr.plate import copy_labels, copy_layout, describe_collection, warn_of_tables
from .._io.record import software
from .._request.recipe_format import parameters
from .._safety.atomic import whole_or_nothing
from .._safety.parts import Parts, key_of
from .paths import Job

# These arguments change nothing in a field.
_NOT_SETTINGS = {
    *("inputs", "output", "overwrite", "skip_existing", "save_recipe"),
    *("quiet", "workers", "scheduler"),
}
_MOST_NAMED = 12


def settings_key(args: Namespace, files: list[Path]) -> str:
    """Return a key that changes with any flag, and with the `files` that the flags name."""
    flags = {name: value for name, value in vars(args).items() if name not in _NOT_SETTINGS}
    recipe = [Path(args.recipe)] if args.command == "run" else []
    return key_of([software(), flags], [*files, *recipe])


def member_of(job: Job) -> str:
    """Return a field's path within its plate."""
    return job.inputs[0].series.member


class Plate:
    """The fields of one output, of which an earlier run may have finished some."""

    def __init__(self, path: Path, jobs: list[Job], settings: str) -> None:
        self._path, self._source = path, jobs[0].inputs[0].path
        self._parts = Parts(path.resolve())
        self._keys = {member_of(job): self._key(job, settings) for job in jobs}

    def _key(self, job: Job, settings: str) -> str:
        curve = job.step and parameters(job.step)  # which the other fields have a say in
        return key_of([settings, member_of(job), curve], [self._source / member_of(job)])

    @contextmanager
    def in_work(self, *, overwrite: bool) -> Iterator[None]:
        """Let the caller make the fields, and then put them together."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._parts.in_use(set(self._keys.values())):
            yield
            self._require_all()
            with whole_or_nothing(self._path, overwrite=overwrite) as draft:
                copy_layout(self._source, draft, list(self._keys))
                warn_of_tables(self._source, list(self._keys))
                describe_collection(self._source, draft, self._finished_fields())
                # Last, so that a failure or a stop in the slow steps loses no field.
                for member, key in self._keys.items():
                    self._parts.move(key, (draft / member).parent)

    def _finished_fields(self) -> dict[str, Path]:
        folder = self._parts.folder
        return {member: folder / key / Path(member).name for member, key in self._keys.items()}

    def has(self, job: Job) -> bool:
        """Whether this field is finished."""
        return self._keys[member_of(job)] in self._parts

    def drafted(self, job: Job) -> Job:
        """Return the job that writes this field out of sight."""
        folder = self._parts.draft(self._keys[member_of(job)])
        return replace(job, destinations=[folder / Path(member_of(job)).name])

    def keep(self, drafted: Job) -> None:
        """Add its labels to a field that was written, and count it as finished."""
        copy_labels(self._source / member_of(drafted), drafted.destinations[0])
        self._parts.keep(self._keys[member_of(drafted)])

    def _require_all(self) -> None:
        bad = [member for member, key in self._keys.items() if key not in self._parts]
        if not bad:
            return
        more = f" and {len(bad) - _MOST_NAMED} more" * (len(bad) > _MOST_NAMED)
        kept = (
            f" The finished fields are kept in {self._parts.folder.name}. Mend the others and run "
            "the same line again, which does only those."
        )
        raise ValueError(
            f"{self._path} is not written, since {', '.join(bad[:_MOST_NAMED])}{more} failed."
            + kept * (len(bad) < len(self._keys))
        )
