"""What the first release gave and stored, it still gives and opens."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from released import calls

import napari_exact_histogram as eh

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

INPUTS, RESULTS = (dict(np.load(calls.HERE / f"{name}.npz")) for name in ("inputs", "results"))


@pytest.mark.parametrize("name", RESULTS)
def test_the_same_pixels(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name.endswith(".csv"):
        result = calls.with_target(INPUTS, eh.targets.load(calls.HERE / name))
    elif name.endswith(".json"):
        _, image = calls.recipes(INPUTS)[name.removesuffix(".json")]
        result = eh.Recipe.load(calls.HERE / name).apply(INPUTS[image])
    else:
        result = calls.calls(INPUTS)[name]()
    assert_array_equal(result, RESULTS[name], strict=True)
