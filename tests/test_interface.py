"""What programs may rely on. A later release may add to these lists, never take from them."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import npe2
import numpy as np
import pytest

import napari_exact_histogram as eh

PINNED = dict(
    line.split(" ", 1)
    for line in (Path(__file__).parent / "interface.txt").read_text().splitlines()
)
MODULES = ["", ".targets", ".baselines", ".maps", ".metrics", ".layers"]


def signature(function):
    plain = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(plain))


def python_interface():
    for suffix in MODULES:
        module = importlib.import_module(f"napari_exact_histogram{suffix}")
        for name in module.__all__:
            member, path = getattr(module, name), f"eh{suffix}.{name}"
            if inspect.isfunction(member):
                yield path, signature(member)
            elif inspect.isclass(member):
                own = {**vars(member), **getattr(member, "__annotations__", {})}
                yield path, "(class)" if member is not eh.Recipe else signature(member)
                for attribute in (a for a in own if not a.startswith("_")):
                    value = getattr(member, attribute, None)
                    yield f"{path}.{attribute}", signature(value) if callable(value) else "(field)"


def command_line():
    command = Path(sys.executable).parent / "exact-histogram"
    for name in ("equalize", "specify", "order-map", "baseline", "run"):
        usage = subprocess.check_output([command, name, "--help"], text=True).split("\n\n")[0]
        yield f"exact-histogram:{name}", " ".join(sorted(re.findall(r"--[a-z-]+", usage)))


def manifest():
    contributions = npe2.PluginManifest.from_distribution("napari-exact-histogram").contributions
    for command in contributions.commands:
        yield command.id, "(command)"
    for widget in contributions.widgets:
        yield f"widget:{widget.command}", widget.display_name
    for sample in contributions.sample_data:
        yield f"sample:{sample.key}", "(sample)"


def test_public_names_signatures_flags_and_command_ids():
    assert dict([*python_interface(), *command_line(), *manifest()]) == PINNED


def test_options_and_their_defaults():
    image = np.random.default_rng(0).integers(0, 9, (80, 90), np.uint8)
    defaults = {
        "method": "local-contrast",
        "sigma": 50,
        "spacing": None,
        "seed": 0,
        "channel_axis": None,
        "color": "pooled",
        "stack_axes": (),
        "mask": None,
        "ignore_value": None,
        "levels": None,
        "dtype": None,
        "workers": None,
        "progress": None,
    }
    assert np.array_equal(eh.equalize(image, **defaults), eh.equalize(image))
    with pytest.raises(TypeError):
        eh.equalize(image, "stable")


def test_the_package_imports_neither_qt_nor_napari():
    script = "import sys, napari_exact_histogram; print(*{m.split('.')[0] for m in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"napari", "qtpy", "PyQt6", "PySide6", "magicgui"} & set(loaded)
