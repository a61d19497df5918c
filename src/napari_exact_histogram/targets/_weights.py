"""Targets given level by level."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import Table, Target, checked_weights, number_list


def from_weights(weights: ArrayLike, values: ArrayLike | None = None) -> Target:
    """A histogram given level by level.

    Parameters
    ----------
    weights : 1-D array
        Non-negative, and in any units.
    values : 1-D array, optional
        The increasing output value of each weight; by default, the output levels in turn. The
        output has the image's dtype if that holds them all, and otherwise theirs.

    Returns
    -------
    Target
        To give to `specify`.
    """
    row = checked_weights(weights, "weights")
    return Table(row[None], None if values is None else checked_values(values, row.size), False)


def checked_values(given: Any, count: int) -> np.ndarray:
    values = number_list(given, "values")
    if values.size != count:
        raise ValueError(f"there are {count} weights but {values.size} values")
    if not (values[1:] > values[:-1]).all():
        raise ValueError("values must be strictly increasing")
    return values
