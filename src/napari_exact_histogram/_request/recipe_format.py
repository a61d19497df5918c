"""The JSON form of a recipe, and the checks on a file that claims to hold one."""

import json
import os
import reprlib
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import as_tuple
from .._safety.atomic import write_text
from ..targets._stored import rebuild
from .history import ByChannel, History
from .packing import unpacked
from .step import Step
from .stored_options import decode_mask, decode_options, encode_mask, encode_options

FORMAT = "napari-exact-histogram recipe"
VERSION = 3  # each has all that the one before has, so old files need no migration
MAX_RECIPE_BYTES = 64 * 2**20

_HEADER = {
    "format": str,
    "version": int | float,
    "layout": str,
    "channel_count": int,
    "channel_names": list,
}
_STEP = {
    "operation": str,
    "baseline": str | None,
    "alpha": bool | str,
    "options": dict,
    "target": dict | None,
    "mask": dict | None,
    "axes": str,
}
_BY_CHANNEL = {"channels": list, "picks": list, "of": int}
_NEW_IN_3 = {"steps", "axes", "layout"}


def save_history(path: str | os.PathLike[str], history: History, *, overwrite: bool) -> None:
    """Write a recipe's file, with its targets and masks."""
    # One line a field: the settings stay readable beside a target of 65,536 levels.
    document = document_of(history)
    fields = (f'  "{k}": {json.dumps(v, allow_nan=False)}' for k, v in document.items())
    text = "{\n" + ",\n".join(fields) + "\n}\n"
    if len(text) > MAX_RECIPE_BYTES:
        raise ValueError(
            f"The recipe would take {len(text) >> 20} MiB, over the limit of "
            f"{MAX_RECIPE_BYTES >> 20} MiB. Leave out the mask, or use a target with fewer "
            "levels, such as one from an integer image."
        )
    write_text(path, text, overwrite=overwrite)


def load_history(path: str | os.PathLike[str]) -> History:
    """Read a recipe's file."""
    try:
        return history_in(_read_document(path))
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"Cannot load the recipe {os.fspath(path)}: {error}") from error


def parameters(step: Step) -> dict[str, Any]:
    """Return the step's settings as JSON values, without its mask."""
    return {
        "operation": step.operation.name,
        "baseline": step.operation.baseline,
        "alpha": step.alpha,
        "options": encode_options(step.without_options("mask", "workers", "progress").options),
        "target": None if step.target is None else step.target.describe(),
    }


def fields_of(step: Step) -> dict[str, Any]:
    """Return all that a recipe's file holds of a step."""
    fields = parameters(step) | ({"axes": step.letters} if step.letters else {})
    mask = step.options.get("mask")
    return fields if mask is None else fields | {"mask": encode_mask(mask)}


def document_of(
    history: History, describe: Callable[[Step], dict[str, Any]] = fields_of
) -> dict[str, Any]:
    """Return the fields of a recipe's file, in the oldest version since 2 that can hold them."""

    def stage_fields(stage: Step | ByChannel) -> dict[str, Any]:
        if isinstance(stage, Step):
            return describe(stage)
        chains = [list(map(describe, chain)) for chain in stage.chains]
        return {"picks": list(stage.picks), "of": stage.count, "channels": chains}

    stages = list(map(stage_fields, history.stages))
    fields = stages[0] if history.only_step else {"steps": stages}
    if history.channel_names and history.tells_channels_apart:
        fields = {"channel_names": list(history.channel_names), **fields}
    if history.layout:
        fields = {"layout": history.layout, "channel_count": history.channel_count, **fields}
    return {"format": FORMAT, "version": VERSION if _needs_version_3(fields) else 2, **fields}


def _needs_version_3(fields: dict[str, Any]) -> bool:
    options = fields.get("options", {})
    has_new_offset = isinstance(options.get("offset"), str | list)
    return bool(_NEW_IN_3 & fields.keys()) or has_new_offset or "fit_frames" in options


def history_in(document: Any) -> History:
    """Return the steps that a recipe's fields describe."""
    _check_header(document)
    if "steps" in document:
        _check_fields(document, _HEADER | {"steps": list})
        stages = tuple(map(_stage_in, document["steps"]))
    else:
        _check_fields(document, _HEADER | _STEP)
        stages = (_step_in({name: document[name] for name in document if name in _STEP}),)
    names = tuple(document.get("channel_names", ()))
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"channel_names cannot be {reprlib.repr(names)}.")
    history = History(stages, document.get("layout"), document.get("channel_count"), names)
    _check_picks(stages)
    if not any(history.steps):
        raise ValueError("it has no step.")
    if history.layout is not None and history.layout.count("C") != 1:
        raise ValueError(f"layout cannot be {reprlib.repr(history.layout)}: it needs one C.")
    return history


def _check_picks(stages: tuple[Step | ByChannel, ...]) -> None:
    for earlier, later in pairwise(one for one in stages if isinstance(one, ByChannel)):
        if later.count != len(earlier.picks):
            raise ValueError('"of" must be the number of channels that the steps before leave.')


def _stage_in(fields: Any) -> Step | ByChannel:
    if not (isinstance(fields, dict) and "channels" in fields):
        return _step_in(fields)
    _check_fields(fields, _BY_CHANNEL)
    chains = tuple(tuple(map(_step_in, chain)) for chain in fields["channels"])
    picks, count = tuple(fields.get("picks", ())), fields.get("of", 0)
    if not 0 < len(picks) == len(chains) or not all(
        type(n) is int and 0 <= n < count for n in picks
    ):
        raise ValueError('picks must name a channel below "of" for each list of steps.')
    return ByChannel(chains, picks, count)


def _step_in(fields: Any) -> Step:
    _check_fields(fields, _STEP)
    if fields.get("alpha", False) not in (False, True, "mask"):
        raise ValueError(f"alpha cannot be {reprlib.repr(fields['alpha'])}.")
    options = decode_options(fields.get("options", {}))
    if fields.get("mask") is not None:
        options["mask"] = decode_mask(fields["mask"])
    target = fields.get("target")
    step = Step.named(
        fields.get("operation", ""),
        target=None if target is None else rebuild(unpacked(target)),
        baseline=fields.get("baseline"),
        alpha=fields.get("alpha", False),
        **options,
    )
    return _on_axes(step, fields["axes"]) if "axes" in fields else step


def _on_axes(step: Step, letters: str) -> Step:
    """Return the step with the letters of its axes, if its options fit those."""
    ndim, mask = len(letters), step.options.get("mask")
    named = (step.options.get(name) for name in ("axis", "channel_axis", "stack_axes"))
    fits = all(-ndim <= axis < ndim for axes in named for axis in as_tuple(axes))
    if not fits or (mask is not None and np.ndim(mask) != ndim):
        raise ValueError(f"its options or its mask do not fit its axes, {reprlib.repr(letters)}.")
    return replace(step, letters=letters)


def _check_header(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}". Is it another kind of file?')
    if (version := document.get("version")) not in range(1, VERSION + 1):
        raise ValueError(
            f"its version is {reprlib.repr(version)} and this release reads up to {VERSION}. "
            "Update napari-exact-histogram."
        )


def _check_fields(fields: Any, types: dict[str, Any]) -> None:
    """Require known fields, each of the right JSON type."""
    if not isinstance(fields, dict):
        raise ValueError(f"a step cannot be {reprlib.repr(fields)}.")
    for name, value in fields.items():
        if name not in types:
            raise ValueError(f"{reprlib.repr(name)} is not one of its fields, {', '.join(types)}.")
        if not isinstance(value, types[name]):
            raise ValueError(f"{name} cannot be {reprlib.repr(value)}.")


def _read_document(path: str | os.PathLike[str]) -> Any:
    with open(path, "rb") as file:
        content = file.read(MAX_RECIPE_BYTES + 1)
    if len(content) > MAX_RECIPE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_RECIPE_BYTES >> 20} MiB.")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)  # detects UTF-16 too
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error}). Save it again.") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{reprlib.repr(name)} is given twice. Remove one.")
        fields[name] = value
    return fields
