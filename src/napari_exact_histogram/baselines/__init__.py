"""Inexact methods to compare with: none gives the histogram that it aims at."""

from collections.abc import Callable as _Callable
from typing import Any as _Any
from typing import NamedTuple as _NamedTuple

from ._bbhe import bbhe
from ._clahe import clahe
from ._conventional import equalize, specify
from ._ramos import ramos

__all__ = ["bbhe", "clahe", "equalize", "ramos", "specify"]


class _Baseline(_NamedTuple):
    function: _Callable[..., _Any]
    label: str
    summary: str
    takes_target: bool = False
    options: frozenset[str] = frozenset()  # those that only this one has


_BASELINES = {
    "equalize": _Baseline(
        equalize,
        "Conventional equalization (inexact)",
        "Moves whole grey levels, leaving gaps and spikes.",
    ),
    "specify": _Baseline(
        specify,
        "Conventional specification (inexact)",
        "Matches the cumulative histogram only.",
        takes_target=True,
    ),
    "ramos": _Baseline(
        ramos,
        "Ramos (inexact)",
        "The closest match in which equal pixels stay equal (Ramos et al. 2021).",
        takes_target=True,
        options=frozenset({"p"}),
    ),
    "bbhe": _Baseline(
        bbhe,
        "BBHE (inexact)",
        "Equalizes below and above the mean apart, to keep brightness (Kim 1997).",
    ),
    "clahe": _Baseline(
        clahe,
        "CLAHE (inexact)",
        "Contrast-limited equalization in local tiles, from scikit-image.",
        options=frozenset({"kernel_size", "clip_limit"}),
    ),
}
