"""Limits, set above real use, past which a call is refused at once."""

import sys

import psutil

MAX_LEVELS = 2**24
MAX_DIMENSIONS = 8
# Each spatial axis multiplies the size of the Gaussian's summary by about 30.
MAX_SPATIAL_DIMENSIONS = 5


def free_memory() -> int:
    """Bytes that this process can still allocate, within any cap on its address space."""
    free = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            free = min(free, cap - process.memory_info().vms)
    return max(int(free), 0)


def format_bytes(nbytes: float) -> str:
    return f"{nbytes / 2**30:,.1f} GiB" if nbytes >= 2**30 else f"{nbytes / 2**20:,.1f} MiB"


def require_memory(nbytes: int, what: str, remedy: str) -> None:
    """Raise ValueError, before anything is allocated, unless `nbytes` are free."""
    free = free_memory()
    if nbytes > free:
        raise ValueError(
            f"{what} needs about {format_bytes(nbytes)} of memory, "
            f"but {format_bytes(free)} is free; {remedy}"
        )
