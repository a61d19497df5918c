"""Chooses how the samples of a slice get their levels or ranks. Every way gives the same."""

from functools import partial
from typing import Protocol

import numpy as np

from .cuts import Levels
from .limits import free_memory
from .runner import Runner
from .scan import Scan, TileSamples
from .selection.select import Selection
from .sorting.ranking import Finish, Ranked
from .sorting.spilled import Spilled
from .values import Survey

# Up to this many samples, collecting all their keys costs less than planning how to avoid it.
_ALWAYS_COLLECTED = 2**20
# With more levels than this, most samples lie near a cut, and selecting them saves nothing.
_MOST_CUTS = 2**17
_NEVER_SPILLED = 2**21
_BYTES_A_RANK = 120


class Labels(Protocol):
    largest_tie: int  # among those that pixel order decided

    def labels(self, tile: TileSamples) -> np.ndarray:
        """The output for a tile's included samples."""
        ...


def deal_levels(scan: Scan, levels: Levels, runner: Runner) -> Labels:
    if levels.cuts.size > _MOST_CUTS:
        return rank_all(scan, partial(_level_of, levels), runner)
    if scan.survey.count <= _ALWAYS_COLLECTED and _needs_keys(scan.survey, levels.cuts):
        return Ranked(scan, levels, runner)
    return Selection(scan, levels, runner)


def rank_all(scan: Scan, finish: Finish, runner: Runner) -> Labels:
    count = scan.survey.count
    fits = count <= _NEVER_SPILLED or (
        not scan.pixels.lazy and count < 2**30 and count * _BYTES_A_RANK < free_memory()
    )
    return Ranked(scan, finish, runner) if fits else Spilled(scan, finish, runner)


def _needs_keys(survey: Survey, cuts: np.ndarray) -> bool:
    """Whether any cut falls within a bin of the survey, rather than between two."""
    stops = survey.counts.cumsum()
    return any((stops[stops.searchsorted(some)] != some).any() for some in (cuts[:8], cuts))


def _level_of(levels: Levels, ranks: np.ndarray, _: np.ndarray) -> np.ndarray:
    if not ranks.size:
        return levels.values[:0]
    # A table over the ranks at hand is several times faster than a search for each.
    first = int(ranks.min())
    return levels.of_ranks(first, int(ranks.max()) + 1).take(ranks - first)
