"""A step's options and its mask as JSON values, and the checks on values that claim to be those."""

import base64
import math
import reprlib
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.limits import MAX_DIMENSIONS, require_memory
from .._slicing.options import OPTIONS

MAX_MASK_PIXELS = 2**30


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("text is needed")
    return value


def _integer(value: Any) -> int:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not int:
        raise TypeError("a whole number is needed")
    return value


def _number(value: Any) -> float:
    if value in ("inf", "-inf", "nan"):  # JSON has no such numbers
        return float(value)
    if type(value) not in (int, float):
        raise TypeError("a number is needed")
    float(value)  # refuses an integer of 400 digits
    return value


def _dtype(value: Any) -> str:
    if value not in {np.dtype(code).name for code in "?bBhHiIqQefdg"}:
        raise TypeError("a type such as uint8, uint16 or float32 is needed")
    return value


_READERS: dict[type, Callable[[Any], Any]] = {str: _text, int: _integer, float: _number}
STORED_OPTIONS = [name for name in OPTIONS if name not in ("scope", "workers")]


def decode_options(stored: dict[str, Any]) -> dict[str, Any]:
    """Return the options that `stored` spells. A recipe checks their ranges."""
    options: dict[str, Any] = {}
    for name, value in stored.items():
        if name not in STORED_OPTIONS:
            known = ", ".join(STORED_OPTIONS)
            raise ValueError(f"{reprlib.repr(name)} is not one of the options, {known}.")
        option = OPTIONS[name]
        read = _dtype if name == "dtype" else _READERS[option.kind]
        try:
            if option.several and isinstance(value, list):
                options[name] = tuple(one if one in option.words else read(one) for one in value)
            elif value is not None:
                options[name] = value if value in option.words else read(value)
        except (TypeError, OverflowError) as error:
            raise ValueError(f"{name} cannot be {reprlib.repr(value)}: {error}.") from error
    return options


def encode_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return `options` as JSON values, leaving out those that are None."""
    stored = {
        name: np.dtype(value).name if name == "dtype" else _plain(value)
        for name, value in options.items()
        if value is not None
    }
    decode_options(stored)  # never write what cannot be read back
    return stored


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range | set):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return int(value) if isinstance(value, bool) else value


def encode_mask(mask: Any) -> dict[str, Any]:
    """Return the mask's shape and its bits, packed and compressed."""
    _check_mask_size(np.shape(mask))
    bits = np.packbits(np.asarray(np.ma.filled(mask, False), dtype=bool), axis=None).tobytes()
    return {"shape": list(np.shape(mask)), "bits": base64.b64encode(zlib.compress(bits)).decode()}


def decode_mask(stored: dict[str, Any]) -> np.ndarray:
    """Return the mask that `encode_mask` stored."""
    shape, bits = stored.get("shape"), stored.get("bits")
    if not (
        isinstance(bits, str)
        and isinstance(shape, list)
        and len(shape) <= MAX_DIMENSIONS
        and all(type(length) is int and length >= 0 for length in shape)
    ):
        raise ValueError("its mask needs a shape of whole numbers, and bits as text.")
    _check_mask_size(shape)
    pixels = math.prod(shape)
    size = (pixels + 7) // 8
    inflater = zlib.decompressobj()
    try:
        # The cap keeps a small file from unpacking to more than its shape declares.
        packed = inflater.decompress(base64.b64decode(bits, validate=True), size + 1)
    except (ValueError, zlib.error) as error:
        raise ValueError(f"its mask is damaged ({error}). Save it again.") from error
    if len(packed) != size or not inflater.eof:
        raise ValueError("its mask's bits do not match the mask's shape. Save it again.")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=pixels).view(bool).reshape(shape)


def _check_mask_size(shape: Any) -> None:
    remedy = "keep the mask in its own file and pass it with mask= or --mask."
    pixels = math.prod(shape)
    if pixels > MAX_MASK_PIXELS:
        raise ValueError(f"A recipe holds a mask of at most {MAX_MASK_PIXELS:,} pixels; {remedy}")
    require_memory(pixels + pixels // 4, "The recipe's mask", remedy)
