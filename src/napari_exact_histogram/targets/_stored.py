"""Targets as JSON values, for recipes. Rebuilding one runs no code from the description."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .._arrays.levels import OutputLevels
from .._arrays.options import finite
from ._adaptive import adaptive
from ._base import Table, Target, checked_weights
from ._shapes import Uniform, curve, from_distribution, gaussian, mixture
from ._tables import checked_values


def describe(target: Target) -> dict[str, Any]:
    return target._describe()


def rebuild(description: Any) -> Target:
    kind = description.get("kind") if isinstance(description, dict) else None
    if not isinstance(kind, str) or kind not in _KINDS:
        raise ValueError(f"target must have a kind, one of {', '.join(_KINDS)}")
    try:
        return _KINDS[kind](**{key: value for key, value in description.items() if key != "kind"})
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"target of kind {kind!r} is not valid: {error}") from error


def _table(
    weights: Any, values: Any = None, dtype: Any = None, keeps_dtype: bool = False
) -> Target:
    rows = [checked_weights(row, "weights") for row in weights]
    if len({row.size for row in rows}) != 1:
        raise ValueError("weights must be one or more rows of equal length")
    if values is not None:
        if not isinstance(dtype, str) or not dtype.isalnum():
            raise ValueError("a target with values must name their dtype")
        own_dtype = OutputLevels(np.dtype(float), dtype=dtype).output_dtype()
        with np.errstate(over="ignore"):
            values = checked_values(np.array(values, own_dtype), rows[0].size)
    return Table(np.stack(rows), values, bool(keeps_dtype))


def _distribution(name: str, args: list[Any], keywords: dict[str, Any]) -> Target:
    family = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise ValueError(f"scipy.stats has no distribution named {name!r}")
    positional = [finite("args", arg) for arg in args]
    return from_distribution(family(*positional, **{k: finite(k, v) for k, v in keywords.items()}))


_KINDS: dict[str, Callable[..., Target]] = {
    "uniform": Uniform,
    "gaussian": gaussian,
    "mixture": mixture,
    "distribution": _distribution,
    "curve": curve,
    "adaptive": adaptive,
    "table": _table,
}
