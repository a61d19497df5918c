"""Dask inputs whose graphs do more than read a chunk."""

import subprocess
import sys
import time

import dask.array as da
import numpy as np
import plain
import pytest

import napari_exact_histogram as eh

IMAGE = plain.dark_image((96, 96)) + 3


def counted(array, chunks):
    reads = []
    lazy = da.from_array(array, chunks)
    return lazy.map_blocks(lambda block: reads.append(1) or block, meta=array[:0]), reads


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x - x.min(),
        lambda x: (x - x.min()) / (x - x.min()).max(),
        lambda x: x - x.min(axis=0),
        lambda x: x * (x > x.mean()),
    ],
)
def test_a_reduction_is_done_once(change, tiny_budgets):
    lazy, reads = counted(IMAGE, 16)
    eh.equalize(lazy.astype(change(IMAGE).dtype), workers=2).compute()
    without = len(reads)
    reads.clear()
    assert np.array_equal(
        eh.equalize(change(lazy), workers=2).compute(), eh.equalize(change(IMAGE))
    )
    assert len(reads) <= without + 2 * lazy.npartitions


def test_a_reduction_of_each_frame_reads_only_the_frame_shown():
    stack = IMAGE.reshape(3, 32, 96)
    lazy, reads = counted(stack, (1, 16, 48))
    result = eh.equalize(lazy - lazy.min(axis=(1, 2), keepdims=True), stack_axes=0)
    assert np.array_equal(result[1].compute(), eh.equalize(stack[1]))
    assert len(reads) == 2 * 4


class File:
    closed = True

    def read(self, block):
        time.sleep(0.002)
        assert not self.closed
        return block


class OpenWhileComputing(da.Array):
    """Like the nd2 package's arrays."""

    file = File()

    def __getitem__(self, index):
        part = super().__getitem__(index)
        return OpenWhileComputing(part.dask, part.name, part.chunks, part.dtype)

    def compute(self, **options):
        was_closed, self.file.closed = self.file.closed, False
        try:
            return super().compute(**options)
        finally:
            self.file.closed = was_closed


@pytest.mark.parametrize("stack_axes", [(), 0])
def test_an_array_that_opens_its_file_only_while_it_computes(stack_axes, tiny_budgets):
    stack = IMAGE.reshape(6, 32, 48)
    lazy = da.from_array(stack, (1, 16, 24)).map_blocks(OpenWhileComputing.file.read, meta=stack)
    lazy = OpenWhileComputing(lazy.dask, lazy.name, lazy.chunks, lazy.dtype)
    result = eh.equalize(lazy, stack_axes=stack_axes, workers=3).compute(num_workers=3)
    assert np.array_equal(result, eh.equalize(stack, stack_axes=stack_axes))
    assert np.array_equal(
        eh._engine.arrays.Array(lazy, "image").to_dask().sum().compute(), stack.sum()
    )
    assert OpenWhileComputing.file.closed


def test_a_call_while_another_thread_is_importing_distributed():
    code = """
import sys, threading, time
import dask.array as da, numpy as np
import napari_exact_histogram as eh

lazy, halfway = da.from_array(np.uint8([3, 1])), threading.Event()

class Stall:
    def find_spec(self, name, path, target=None):
        if name.startswith("distributed.") and not halfway.is_set():
            halfway.set()
            time.sleep(1)

eh.equalize(np.arange(3))
assert "distributed" not in sys.modules
sys.meta_path.insert(0, Stall())
threading.Thread(target=__import__, args=["distributed"]).start()
assert halfway.wait(60)
assert eh.equalize(lazy, levels=2).compute().tolist() == [1, 0]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
