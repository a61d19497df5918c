import shlex

import numpy as np
import pytest

from napari_exact_histogram._cli import main
from napari_exact_histogram._io import blocks, limits, stored


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, and check its exit status."""

    def run(line, status=0):
        capsys.readouterr()
        try:
            returned = main(shlex.split(line))
        except SystemExit as stop:
            returned = stop.code
        printed = "".join(capsys.readouterr())
        assert returned == status, printed
        return printed

    return run


@pytest.fixture
def noise():
    """Make seeded dark images, no two alike."""
    generator = np.random.default_rng(5)

    def make(*shape, dtype=np.uint8):
        values = generator.gamma(2, 12, shape).clip(0, 127)
        return (values * 30 if np.dtype(dtype).itemsize > 1 else values).astype(dtype)

    return make


@pytest.fixture
def streamed(monkeypatch):
    """Treat small files as large ones are treated, in several blocks and batches."""
    monkeypatch.setattr(limits, "STREAM_ABOVE_SAMPLES", 0)
    monkeypatch.setattr(stored, "_BLOCK_SAMPLES", 2**12)
    monkeypatch.setattr(blocks, "_BATCH_SAMPLES", 1)
