"""Print the table of docs/performance.md: `run.py`, `run.py speed` or `run.py memory`."""

import os
import platform
import sys

import memory
import numpy as np
import skimage
import speed

PARTS = {"speed": speed.rows, "memory": memory.rows}

if __name__ == "__main__":
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, scikit-image {skimage.__version__}\n"
    )
    print("| Case | Time | Measured | Goal |\n|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for name, duration, figure, unit, limit in PARTS[part]():
            goal = "" if limit is None else f"{limit:g}" + (", missed" if figure > limit else "")
            print(f"| {name} | {duration} | {figure:.2f}{unit} | {goal} |", flush=True)
