"""What the arguments ask for, and the step that this comes to for each image."""

import threading
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import targets
from .._advice import warn
from .._engine.cache import budget
from .._engine.runner import Progress
from .._io.picture import Picture
from .._io.recipes import load_recipe, names_an_image
from .._request.axes import LabelledArray
from .._request.history import History
from .._request.masks import fitted_mask
from .._request.operations import ENHANCE
from .._request.scope import (
    for_file,
    replayed,
    takes_a_side_for_channels,
    warn_of_depth_as_time,
    warn_of_mistaken_channels,
)
from .._request.step import Step
from .._slicing.options import OPTIONS, as_flag, check_options
from .axes import axis_options
from .target import parse_target, read_named, reference_paths, references_by_group

# These depend on each file, or are not for a recipe.
_NOT_PLAIN = ("method", "scope", "stack_axes", "channel_axis", "axis", "workers")


class Invocation:
    """All that the inputs share. Making it refuses what would fail for every one of them."""

    def __init__(self, args: Namespace, progress: Progress) -> None:
        self._args = args
        given = {name: getattr(args, name, None) for name in OPTIONS if name not in _NOT_PLAIN}
        self._flags = {name: value for name, value in given.items() if value is not None}
        check_options(self._flags | {"workers": args.workers})
        budget()  # which refuses a misspelt one
        for name in ("kernel_size", "offset"):
            if len(self._flags.get(name, ())) == 1:
                [self._flags[name]] = self._flags[name]
        self._mask = args.mask and read_named("--mask", Path(args.mask), args)
        self._fitted_masks: dict[Any, Any] = {}
        self._references = references_by_group(args) if hasattr(args, "reference") else {}
        self._counting = threading.Lock()
        self._replays = args.command == "run"
        if self._replays:
            history = load_recipe(Path(args.recipe))
        else:
            history = History((self._from_flags(progress),))
        self.history = history.mapped(lambda step: step.with_options(**self._flags))
        if args.one_curve and not history.only_step:
            raise ValueError(
                "--one-curve goes with a recipe of one step, which is the same for all channels."
            )

    @property
    def is_map(self) -> bool:
        return any(step.operation.is_map for step in self.history.steps)

    @property
    def has_grouped_references(self) -> bool:
        return any(self._references)

    @property
    def files(self) -> list[Path]:
        """The files that the settings were read from. A JSON recipe may be saved again."""
        flags = ["mask", "reference_mask", "target"]
        flags += ["recipe"] * (self._replays and names_an_image(Path(self._args.recipe)))
        named = [Path(name) for flag in flags if (name := getattr(self._args, flag, None))]
        references = reference_paths(self._args) if hasattr(self._args, "reference") else []
        return [path for path in named if path.exists()] + references

    def spelling(self, name: str, value: str) -> str:
        """Word an option as its flag, unless it is one that a recipe has brought."""
        is_flag = hasattr(self._args, name)
        if name == "mask" and not self._mask:
            is_flag = all(step.options.get(name) is None for step in self.history.steps)
        if is_flag or not self._replays or name not in {"mask", *OPTIONS}:
            return as_flag(name, value)
        label = OPTIONS[name].label if name in OPTIONS else "Mask"
        return f"“{label}: {value}” in the recipe" if value else f"the recipe's “{label}”"

    def step_for(
        self, stored: Step, picture: Picture, letters: str, group: str, progress: Progress
    ) -> Step:
        """Return a step of the history as it suits a picture, whose file has these `letters`."""
        args = self._args
        as_stored = self._replays and args.scope is None and args.axes is None
        as_stored &= not takes_a_side_for_channels(stored, picture)
        self._warn_of_single_frame(stored, picture)
        asked = replayed(stored, picture, afresh=self._replays and not as_stored)
        asked = asked.with_options(**self._flags | axis_options(picture, args))
        if asked.operation is ENHANCE and self._has_guessed_rgb(picture, letters):
            # Three unnamed channels are written as RGB, but only on the last axis are they that.
            asked = asked.with_options(color=asked.options.get("color") or "separate")
        if self._mask:
            asked = asked.with_options(mask=self._mask_for(picture))
        step = for_file(asked, picture, args.scope, alpha=args.alpha, as_stored=as_stored)
        if args.color == "hue-preserving" and step.options["channel_axis"] is None:
            raise ValueError(
                f"--color hue-preserving needs RGB, and its axes are {picture.letters}."
            )
        if self._references:
            step = self._with_references(step, picture, letters, group, progress)
        if as_stored and args.channel_axis is None:
            warn_of_mistaken_channels(picture, step.options)
        if not self._means_depth(stored, picture):
            warn_of_depth_as_time(picture, step)
        return step

    def _has_guessed_rgb(self, picture: Picture, letters: str) -> bool:
        return self._args.axes is None and "S" not in letters and "S" in picture.letters[:-1]

    def _warn_of_single_frame(self, stored: Step, picture: Picture) -> None:
        if self._replays and stored.has_frames and picture.is_plane and not self._args.stack:
            warn("it is no movie. If the files are the frames of one, join them with --stack T.")

    def _means_depth(self, stored: Step, picture: Picture) -> bool:
        """Whether the user has named the axis of the frames, or both images are z-stacks."""
        letters = stored.letters or ""
        are_stacks = "Z" in letters and "T" not in letters and picture.length("T") == 1
        return are_stacks or getattr(self._args, "axis", None) is not None

    def _mask_for(self, picture: Picture) -> Any:
        if (layout := (picture.letters, picture.shape)) not in self._fitted_masks:
            self._fitted_masks[layout] = fitted_mask(self._mask, picture)
        return self._fitted_masks[layout]

    def _with_references(
        self, step: Step, picture: Picture, letters: str, group: str, progress: Progress
    ) -> Step:
        """Return the step with the target of its group's references. `letters` are the file's."""
        if (files := self._references.get(group) or self._references.get("")) is None:
            known = ", ".join(self._references)
            raise ValueError(f"its group, {group}, has no reference. Only {known} have.")
        if self._args.alpha is not None:
            picture = replace(picture, alpha=self._args.alpha)
        with self._counting:
            references = files.beside(letters)
            with files.naming_the_damaged():
                target = references.target_for(picture, step.options | self._running(progress))
        references.warn_of_pooling(step.options)
        if step.options.get("color") == "separate":
            files.warn_of_other_order(picture)
        return replace(step, target=target, alpha=references.alpha_for(step.alpha))

    def _running(self, progress: Progress) -> dict[str, Any]:
        return {"workers": self._args.workers, "progress": progress}

    def _from_flags(self, progress: Progress) -> Step:
        args = self._args
        target = self._target(progress) if hasattr(args, "reference") else None
        if args.command == "baseline":
            method = args.method or ("equalize" if target is None else "specify")
            if target is None and method in ("specify", "ramos"):
                raise ValueError(f"--method {method} needs --target, --reference or --match-frame.")
            return Step.named("baseline", target=target, baseline=method)
        if args.command == "specify" and target is None:
            target = targets.adaptive()
        options: dict[str, Any] = {"method": args.method} if args.method else {}
        return Step.named(getattr(args, "map", None) or args.command, target=target, **options)

    def _target(self, progress: Progress) -> targets.Target | None:
        args = self._args
        if self._references:  # counted now, so that a bad one stops everything
            plane = LabelledArray.of_shape((2, 2), "YX")
            options = self._flags | self._running(progress)
            counted = []
            for files in self._references.values():
                with files.naming_the_damaged():
                    counted.append(files.beside().target_for(plane, options))
            return counted[0]
        if args.reference_mask:
            raise ValueError("--reference-mask needs --reference. For the inputs, use --mask.")
        if getattr(args, "match_frame", None) is not None:
            return targets.own_frame(args.match_frame)
        return None if args.target is None else parse_target(args.target)
