"""What the arguments ask for, and the recipe that this comes to for each image."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import targets
from .._io.blocks import Progress
from .._io.picture import Picture
from .._request.recipe import MAPS, Recipe
from .scope import fitted_mask, scope_options, spacing_of
from .target import frame_target, parse_target, read_named, reference_paths, reference_target

_PLAIN_OPTIONS = (
    *("sigma", "seed", "spacing", "ignore_value", "levels", "dtype"),
    *("p", "kernel_size", "clip_limit"),
)


class Invocation:
    """All that the inputs share. Making it refuses what would fail for every one of them."""

    def __init__(self, args: Namespace, progress: Progress) -> None:
        self._args = args
        self._mask = args.mask and read_named("--mask", Path(args.mask), args)
        given = {name: getattr(args, name, None) for name in _PLAIN_OPTIONS}
        self._flags = {name: value for name, value in given.items() if value is not None}
        if "dtype" in self._flags:
            self._flags["dtype"] = _dtype(args.dtype)
        if len(self._flags.get("kernel_size", ())) == 1:
            self._flags["kernel_size"] = args.kernel_size[0]
        self._replays = args.command == "run"
        self._base = Recipe.load(args.recipe) if self._replays else self._from_flags(progress)

    @property
    def is_map(self) -> bool:
        return self._base.operation in MAPS

    @property
    def files(self) -> list[Path]:
        """The files that the settings were read from."""
        flags = ("recipe", "mask", "reference_mask", "target")
        named = [Path(name) for flag in flags if (name := getattr(self._args, flag, None))]
        references = reference_paths(self._args) if hasattr(self._args, "reference") else []
        return [path for path in named if path.exists()] + references

    def recipe_for(self, picture: Picture, progress: Progress) -> Recipe:
        base, args = self._base, self._args
        scope = scope_options(picture, args, base.options if self._replays else None)
        alpha = scope.pop("alpha", base.alpha)
        options = base.options | scope | self._flags
        if options["channel_axis"] is None:
            options.pop("color", None)
        if self._mask:
            options["mask"] = fitted_mask(self._mask, picture)
        if not self._replays and base.baseline is None and "spacing" not in options:
            options["spacing"] = spacing_of(picture, options)
        target = base.target
        if getattr(args, "match_frame", None) is not None:
            target = frame_target(picture, args.match_frame, alpha, options, progress)
        return Recipe(base.operation, target=target, baseline=base.baseline, alpha=alpha, **options)

    def _from_flags(self, progress: Progress) -> Recipe:
        args = self._args
        target = self._target(progress) if hasattr(args, "target") else None
        if args.command == "baseline":
            method = args.method or ("equalize" if target is None else "specify")
            if target is None and method in ("specify", "ramos"):
                raise ValueError(f"--method {method} needs --target, --reference or --match-frame.")
            return Recipe("baseline", target=target, baseline=method, **self._flags)
        if args.command == "specify" and target is None:
            target = targets.adaptive()
        options: dict[str, Any] = self._flags | ({"method": args.method} if args.method else {})
        return Recipe(getattr(args, "map", None) or args.command, target=target, **options)

    def _target(self, progress: Progress) -> targets.Target | None:
        args = self._args
        if args.reference:
            return reference_target(args, progress)
        if args.reference_mask:
            raise ValueError("--reference-mask needs --reference. For the inputs, use --mask.")
        if args.match_frame is not None:
            return targets.uniform()  # stands in until there is an image to take the frame from
        return None if args.target is None else parse_target(args.target)


def _dtype(name: str) -> np.dtype:
    try:
        return np.dtype(name)
    except (TypeError, SyntaxError):
        raise ValueError(f"--dtype {name} is no type. Try uint8, uint16 or float32.") from None
