"""From the target flags to a target."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import targets
from .._advice import warn, worded
from .._io.errors import UnreadableError
from .._io.formats import read
from .._io.picture import Picture
from .._request.axes import is_shuffled
from .._request.masks import fitted_mask
from .._request.operations import OPERATIONS
from .._request.references import Reference, References
from ..targets._stored import rebuild
from .axes import one_axis, relabelled
from .inputs import find_images, group_of
from .result import measured

_FORMS = {
    "adaptive": "adaptive or adaptive:STRENGTH",
    "enhancing": "enhancing or enhancing:STRENGTH",
    "uniform": "uniform",
    "gaussian": "gaussian or gaussian:MEAN,STD",
    "mixture": "mixture:MEAN,STD,WEIGHT,MEAN,STD,WEIGHT,...",
    "curve": "curve:POSITION,HEIGHT,POSITION,HEIGHT,...",
    "scipy": "scipy:NAME,PARAMETER,..., such as scipy:gamma,2,0,30",
}
_BUILDERS: dict[str, Callable[..., targets.Target]] = {
    "adaptive": targets.adaptive,
    "enhancing": targets.enhancing,
    "uniform": targets.uniform,
    "gaussian": targets.gaussian,
    "mixture": lambda *numbers: targets.mixture(_grouped(numbers, 3)),
    "curve": lambda *numbers: targets.curve(*zip(*_grouped(numbers, 2), strict=True)),
}


def parse_target(text: str) -> targets.Target:
    """Return the target that --target names."""
    kind, _, rest = text.partition(":")
    if kind not in _FORMS:
        if not Path(text).exists():
            raise ValueError(f"--target {text} is no CSV file, nor one of {', '.join(_FORMS)}.")
        return targets.load(text)
    words = rest.split(",") if rest else []
    try:
        if kind == "scipy":
            name, args = "".join(words[:1]), [float(word) for word in words[1:]]
            return rebuild({"kind": "distribution", "name": name, "args": args, "keywords": {}})
        return _BUILDERS[kind](*map(float, words))
    except (TypeError, ValueError) as error:
        reason = f" ({error})" if isinstance(error, ValueError) else ""
        raise ValueError(f"--target {text} is wrong{reason}. Write {_FORMS[kind]}.") from error


def _grouped(numbers: tuple[float, ...], size: int) -> list[Any]:
    if not numbers or len(numbers) % size:
        raise ValueError(f"the numbers must come in groups of {size}")
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def read_named(
    flag: str, path: Path, args: Namespace, *, series: int | None = None, stream: bool = False
) -> Picture:
    """Read the image that a flag names, saying which if it fails."""
    try:
        return read(path, series=series, stream=stream or args.scheduler is not None)
    except ValueError as error:
        choice = "--reference-series N" if flag == "--reference" else "another program, and save it"
        raise ValueError(f"{flag} {path}: {worded(error, lambda *_: choice)}") from error


def reference_paths(args: Namespace) -> list[Path]:
    return [path for argument in args.reference or () for path in find_images(argument)[0]]


def references_by_group(args: Namespace) -> dict[str, "ReferenceFiles"]:
    """Under "" are the references of all inputs, if --group finds nothing in their names."""
    paths = reference_paths(args)
    groups = {path: group_of(path, args.group) or "" for path in paths}
    if any(groups.values()) and (strays := [path for path in paths if not groups[path]]):
        warn(f"--group is not found in {len(strays)} of the references, such as {strays[0]}.")
        paths = [path for path in paths if groups[path]]
    return {
        group: ReferenceFiles(args, [path for path in paths if groups[path] == group])
        for group in dict.fromkeys(map(groups.__getitem__, paths))
    }


class ReferenceFiles:
    """The images of --reference, which are read and counted once for all the inputs."""

    def __init__(self, args: Namespace, paths: list[Path]) -> None:
        self._args, self._paths = args, paths
        # Streamed, a folder of references need not fit in memory.
        reading: dict[str, Any] = {"series": args.reference_series, "stream": len(paths) > 1}
        self._pictures = [read_named("--reference", path, args, **reading) for path in paths]
        mask = args.reference_mask
        self._mask = mask and read_named("--reference-mask", Path(mask), args)
        self._by_letters: dict[str, References] = {}

    def beside(self, letters: str = "") -> References:
        """Return the references for an input whose file gives its axes these `letters`."""
        if letters not in self._by_letters:
            # Where a file is wrong about its axes, so is one that names them alike.
            like = [p for p in self._pictures if p.letters == letters and "Q" not in letters]
            if letters and not (like and self._args.axes):
                return self.beside()
            pictures = [
                relabelled(p, self._args) if p.letters == letters else p for p in self._pictures
            ]
            average = OPERATIONS[self._args.command].average
            self._by_letters[letters] = References(list(map(self._reference, pictures)), average)
        return self._by_letters[letters]

    @contextmanager
    def naming_the_damaged(self) -> Iterator[None]:
        """Damaged pixels show only as the references are counted, and all are counted at once."""
        try:
            yield
        except UnreadableError:
            for path, picture in zip(self._paths, self._pictures, strict=True):
                try:
                    picture.read_through()
                except UnreadableError as error:
                    raise ValueError(f"--reference {path}: {error}") from error
            raise

    def warn_of_other_order(self, image: Picture) -> None:
        for path, own in zip(self._paths, self._pictures, strict=True):
            if is_shuffled(own.channel_names, image.channel_names):
                warn(
                    f"its channels are {', '.join(image.channel_names)}, and those of {path.name} "
                    f"{', '.join(own.channel_names)}. They are matched in this order, not by name."
                )
                return

    def _reference(self, picture: Picture) -> Reference:
        named = self._args.reference_channel_axis
        axis = None if named is None else one_axis(named, picture.letters)
        mask = self._mask and _fitted(self._mask, picture)
        return Reference(replace(picture, data=measured(picture)), mask, axis)


def _fitted(mask: Picture, reference: Picture) -> Any:
    """An unnamed reference's channels are not known yet, so its mask is fitted by shape later."""
    is_plain = "Q" in reference.letters and "S" not in mask.letters
    return (
        mask.squeezed().array != 0
        if is_plain and mask.shape != reference.shape
        else fitted_mask(mask, reference)
    )
