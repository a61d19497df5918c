"""Recipes: an operation with its settings, which replays to the same pixels anywhere."""

import json
import os
from collections.abc import Callable
from typing import Any

from .. import maps
from .._arrays import exact
from .._arrays.alpha import join_alpha, split_alpha
from .._io.atomic import write_text
from ..baselines import _BASELINES
from ..targets._base import as_target
from ..targets._stored import describe, rebuild
from .recipe_format import (
    FORMAT,
    MAX_RECIPE_BYTES,
    VERSION,
    decode_mask,
    decode_options,
    encode_mask,
    encode_options,
    read_document,
)

MAPS: dict[str, Callable[..., Any]] = {
    "order-map": exact.order_map,
    "smoothed": maps.smoothed,
    "local-contrast": maps.local_contrast,
    "ties": maps.ties,
}
_EXACT: dict[str, Callable[..., Any]] = {"equalize": exact.equalize, "specify": exact.specify}

_SHARED_OPTIONS = {"channel_axis", "color", "stack_axes", "mask", "ignore_value"}
_RUN_OPTIONS = {"workers", "progress"}  # these change no pixel, so they are not stored
_ORDERING_OPTIONS = {"method", "sigma", "spacing", "seed"}
_OUTPUT_OPTIONS = {"levels", "dtype"}


class Recipe:
    """An operation and its settings, to apply to any image and to keep in a file.

    Parameters
    ----------
    operation : str
        "equalize", "specify", "order-map" or "baseline", or one of the maps "smoothed",
        "local-contrast" and "ties".
    target : Target or 1-D array of weights, optional
        For "specify" and the baselines that take one.
    baseline : str, optional
        For "baseline": "equalize", "specify", "ramos", "bbhe" or "clahe".
    alpha : bool
        Whether the last channel on `channel_axis` is alpha. It passes through, rescaled if the
        dtype changes. Maps drop it.
    **options
        The options of the array function, `mask` included.
    """

    def __init__(
        self,
        operation: str,
        *,
        target: Any = None,
        baseline: str | None = None,
        alpha: bool = False,
        **options: Any,
    ) -> None:
        _, takes_target, allowed = _look_up(operation, baseline)
        name = operation if baseline is None else f"the {baseline} baseline"
        if takes_target and target is None:
            raise ValueError(f"{name} needs a target. Give one, such as targets.adaptive().")
        if target is not None and not takes_target:
            raise ValueError(f"{name} takes no target. Leave it out, or use specify.")
        if unknown := sorted(options.keys() - allowed):
            raise TypeError(
                f"{name} has no option {unknown[0]!r}. It takes {', '.join(sorted(allowed))}."
            )
        self.operation = operation
        self.target = None if target is None else as_target(target)
        self.baseline = baseline
        self.alpha = bool(alpha)
        self.options = options

    def __repr__(self) -> str:
        settings = {"target": self.target, "baseline": self.baseline, "alpha": self.alpha or None}
        given = (f", {k}={v!r}" for k, v in (settings | self.options).items() if v is not None)
        return f"Recipe({self.operation!r}{''.join(given)})"

    def apply(self, image: Any, **overrides: Any) -> Any:
        """Return the result for `image`. `overrides` replace or add to the recipe's options."""
        function, _, _ = _look_up(self.operation, self.baseline)
        options = self.options | overrides
        target = () if self.target is None else (self.target,)
        if not self.alpha:
            return function(image, *target, **options)
        colour, options["mask"], alpha = split_alpha(
            image, options.get("mask"), options.get("channel_axis")
        )
        result = function(colour, *target, **options)
        if self.operation in MAPS:
            return result
        return join_alpha(result, alpha, options["channel_axis"])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the recipe as JSON, with its target and mask."""
        document = {"format": FORMAT, "version": VERSION, **parameters(self)}
        if self.options.get("mask") is not None:
            document["mask"] = encode_mask(self.options["mask"])
        # One line a field: the settings stay readable beside a target of 65,536 levels.
        fields = (f'  "{k}": {json.dumps(v, allow_nan=False)}' for k, v in document.items())
        text = "{\n" + ",\n".join(fields) + "\n}\n"
        if len(text) > MAX_RECIPE_BYTES:
            raise ValueError(
                f"The recipe would take {len(text) >> 20} MiB, over the limit of "
                f"{MAX_RECIPE_BYTES >> 20} MiB. Leave out the mask, or use a target with fewer "
                "levels, such as one from an integer image."
            )
        write_text(path, text, overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recipe":
        """Read a recipe that `save` wrote. No code from the file is run."""
        try:
            document = read_document(path)
            options = decode_options(document.get("options", {}))
            if document.get("mask") is not None:
                options["mask"] = decode_mask(document["mask"])
            target = document.get("target")
            return cls(
                document.get("operation", ""),
                target=None if target is None else rebuild(target),
                baseline=document.get("baseline"),
                alpha=document.get("alpha", False),
                **options,
            )
        except (ValueError, TypeError) as error:
            raise ValueError(f"Cannot load the recipe {os.fspath(path)}: {error}") from error


def parameters(recipe: Recipe) -> dict[str, Any]:
    """Return the recipe's settings as JSON values, without its mask."""
    stored = {k: v for k, v in recipe.options.items() if k not in {"mask", *_RUN_OPTIONS}}
    return {
        "operation": recipe.operation,
        "baseline": recipe.baseline,
        "alpha": recipe.alpha,
        "options": encode_options(stored),
        "target": None if recipe.target is None else describe(recipe.target),
    }


def _look_up(operation: str, baseline: str | None) -> tuple[Callable[..., Any], bool, set[str]]:
    """Return an operation's function, whether it takes a target, and the names of its options."""
    shared = _SHARED_OPTIONS | _RUN_OPTIONS
    if operation == "baseline":
        if baseline not in _BASELINES:
            raise ValueError(f"baseline must be one of {', '.join(_BASELINES)}, not {baseline!r}.")
        entry = _BASELINES[baseline]
        return entry.function, entry.takes_target, shared | _OUTPUT_OPTIONS | set(entry.options)
    if baseline is not None:
        raise ValueError(f"baseline={baseline!r} goes with the operation 'baseline' only.")
    if operation in _EXACT:
        options = shared | _ORDERING_OPTIONS | _OUTPUT_OPTIONS
        return _EXACT[operation], operation == "specify", options
    if operation in MAPS:
        return MAPS[operation], False, shared | _ORDERING_OPTIONS
    known = ", ".join([*_EXACT, "baseline", *MAPS])
    raise ValueError(f"operation must be one of {known}, not {operation!r}.")
