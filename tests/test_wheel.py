"""The built wheel works away from the checkout, and napari's plugin system finds it."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
CHECK = """
import sys, npe2, napari_exact_histogram as eh
from skimage import data
assert eh.__file__.startswith(sys.argv[1]), eh.__file__
manifest = npe2.PluginManifest.from_distribution("napari-exact-histogram")
manifest.validate_imports()
print(manifest.display_name, eh.metrics.check(data.text(), eh.equalize(data.text())))
"""


def test_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    command = [sys.executable, "-c", CHECK, str(site)]
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert output.strip() == "Exact Histogram exact: 0 of 256 levels differ"
