"""Errors and warnings as napari's notifications, in the words of the controls."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from napari.utils.notifications import Notification, notification_manager, show_error, show_warning

from ..._advice import worded
from ..._arrays.warnings import MASK_FOR_ALL
from ..._orderings import ORDERINGS
from ..._slicing.options import OPTIONS

_EXPLAINED_ERRORS = (ValueError, TypeError, OSError, MemoryError)
# How the controls word an option's values.
CHOICE_TEXTS: dict[str, dict[Any, str]] = {
    "method": {name: ordering.label for name, ordering in ORDERINGS.items()},
    "scope": {"plane": "Each plane", "volume": "Each volume", "whole": "All planes together"},
    "color": {
        "pooled": "Pooled",
        "separate": "Separate channels",
        "hue-preserving": "Hue-preserving",
    },
    "model": {
        "match": "Match histograms",
        "ratio": "Ratio",
        "exponential": "Exponential",
        "biexponential": "Biexponential",
    },
    "dtype": {"uint8": "8-bit", "uint16": "16-bit", "float32": "32-bit float"},
    "excluded": {"follow": "Follow the tone curve", "keep": "Keep their value"},
}


def _as_control(name: str, value: str) -> str:
    if name == "axes":
        return "the layer's axis labels"
    label = OPTIONS[name].label if name in OPTIONS else name.replace("_", " ").capitalize()
    return f"“{label}: {CHOICE_TEXTS.get(name, {}).get(value, value)}”" if value else f"“{label}”"


def _in_controls(message: BaseException) -> str:
    return worded(message, _as_control).replace(MASK_FOR_ALL, "tick “Use the mask on every plane”")


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return (
            "There is not enough memory for this. Choose a smaller “Scope”, or open the image as "
            "zarr or dask, which is processed in chunks."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {error.filename}"
    return _in_controls(error) or type(error).__name__


def notify_of_error(error: Exception) -> None:
    if isinstance(error, _EXPLAINED_ERRORS):
        show_error(as_plain_text(describe(error)))
    else:  # a bug: offer the traceback
        notification_manager.dispatch(Notification.from_exception(error))


def notify_of_warnings(warnings: Iterable[Warning]) -> None:
    for message in dict.fromkeys(_in_controls(warning) for warning in warnings):
        show_warning(as_plain_text(message[:1].upper() + message[1:]))


def beside_warnings(verdict: str, warnings: Sequence[Warning]) -> str:
    """Return a verdict that does not pass for approval where there is a warning."""
    if not warnings:
        return verdict
    more = len({_in_controls(warning) for warning in warnings}) - 1
    first = _in_controls(warnings[0]).rstrip(".")
    return f"{verdict.rstrip('.')}. Warning: {first}." + f" ({more} more)" * bool(more)


def as_plain_text(message: str) -> str:
    """Keep a notification or a dialog from reading a name as HTML, with invisible word joiners."""
    return re.sub(r"<(?=\S)|&(?=lt;)", "\\g<0>\u2060", message)
