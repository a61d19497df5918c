"""The package: its wheel works away from the checkout, and its metadata holds together."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from readme_renderer import markdown

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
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
    (source / "docs").mkdir()
    for name in ("pyproject.toml", PROJECT["project"]["readme"], "LICENSE"):
        shutil.copy(ROOT / name, source / name)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    command = [sys.executable, "-c", CHECK, str(site)]
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert output.strip() == "Exact Histogram exact: 0 of 256 levels differ"


def test_description_renders_with_nothing_that_needs_the_checkout():
    page = markdown.render((ROOT / PROJECT["project"]["readme"]).read_text(encoding="utf-8"))
    assert "<table>" in page
    assert re.findall(r'(?:href|src)="(?!https://|#)[^"]*"', page) == []


def test_released_extras_install_what_the_groups_do():
    extras, groups = PROJECT["project"]["optional-dependencies"], PROJECT["dependency-groups"]
    assert {"all", "cluster"} <= set(extras)
    assert set(extras["test"]) == {*groups["test"], *groups["lint"]}
    assert extras["benchmark"] == groups["benchmark"]


def test_one_version_everywhere():
    version = PROJECT["project"]["version"]
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
