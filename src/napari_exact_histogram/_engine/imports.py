"""Looking for a slow package's objects without importing it."""

import importlib
import sys
from typing import Any


def if_imported(name: str) -> Any:
    """The module if anyone has imported it, or else None."""
    # Unlike the bare entry, this waits for another thread that is still importing it.
    return importlib.import_module(name) if sys.modules.get(name) is not None else None
