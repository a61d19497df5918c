import shlex

import numpy as np
import pytest

from napari_exact_histogram._cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line that writes out.npy; gives that, and what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        capsys.readouterr()
        status = main([*shlex.split(line), "--overwrite"])
        printed = "".join(capsys.readouterr())
        assert status == 0, printed
        return np.load("out.npy"), printed

    return run
