"""Every kind of array gives the pixels that NumPy gives, and a lazy one is not loaded."""

import pickle
import time

import dask.array as da
import numpy as np
import pandas as pd
import PIL.Image
import plain
import pytest
import scipy.sparse
import tensorstore
import xarray
import zarr

import napari_exact_histogram as eh
from napari_exact_histogram._engine.arrays import Array

IMAGE = plain.dark_image((70, 90))


class Bare:
    """The least that napari asks of an array. Like a file handle, it serves one reader."""

    def __init__(self, array):
        self.shape, self.dtype, self._array = list(array.shape), array.dtype.type, array
        self.reads, self._busy = 0, False

    def __getitem__(self, index):
        assert len(index) == len(self.shape)
        assert all(
            0 <= s.start < s.stop <= n and s.step is None
            for s, n in zip(index, self.shape, strict=True)
        )
        assert not self._busy
        self._busy, self.reads = True, self.reads + 1
        time.sleep(0.001)
        self._busy = False
        return self._array[index]


class Convertible(Bare):
    def __array__(self, dtype=None, copy=None):
        raise AssertionError("loaded whole")


def tensorstore_crop(folder):
    zarr.create_array(folder / "a.zarr", data=np.pad(IMAGE, 7)[None], chunks=(1, 32, 32))
    spec = {"driver": "zarr3", "kvstore": {"driver": "file", "path": str(folder / "a.zarr")}}
    return tensorstore.open(spec).result()[0, 7:77, 7:97]


def lazy_xarray(folder):
    xarray.Dataset({"a": (("y", "x"), IMAGE)}).to_zarr(folder / "a.zarr", consolidated=False)
    return xarray.open_zarr(folder / "a.zarr", chunks=None, consolidated=False)["a"]


LAZY = {
    "bare": lambda _: Bare(IMAGE),
    "convertible": lambda _: Convertible(IMAGE),
    "tensorstore in memory": lambda _: tensorstore.array(np.pad(IMAGE, 3))[3:73, 3:93],
    "tensorstore crop": tensorstore_crop,
    "xarray on disk": lazy_xarray,
    "xarray of dask": lambda _: xarray.DataArray(da.from_array(IMAGE, 40)),
}


@pytest.mark.parametrize("kind", LAZY)
def test_lazy_arrays(kind, tmp_path, tiny_budgets):
    given = LAZY[kind](tmp_path)
    array = Array(Array(given, "image").data, "image")
    assert array.lazy
    assert (array.data.shape, array.data.dtype) == (IMAGE.shape, IMAGE.dtype)
    assert isinstance(array.data.dtype, np.dtype)
    assert np.array_equal(pickle.loads(pickle.dumps(array)).read(()), IMAGE)
    for index in (np.s_[5], np.s_[60:3:-7, -1], np.s_[3:3], np.s_[2:500]):
        assert np.array_equal(array.to_dask()[index].compute(), IMAGE[index])
    result = eh.equalize(given, mask=given, workers=3)
    assert isinstance(result, da.Array)
    assert np.array_equal(result.compute(), eh.equalize(IMAGE, mask=IMAGE))


def test_wrapping_reads_nothing(tmp_path):
    bare, on_disk = Convertible(IMAGE[None].repeat(2, 0)), lazy_xarray(tmp_path)
    Array(bare, "image").to_dask()
    eh.equalize(bare, stack_axes=0)
    assert bare.reads == 0
    eh.equalize(on_disk).compute()
    assert not on_disk.variable._in_memory


@pytest.mark.parametrize(
    "wrap", [np.ndarray.tolist, PIL.Image.fromarray, pd.DataFrame, xarray.DataArray, memoryview]
)
def test_arrays_in_memory_give_numpy(wrap):
    result = eh.equalize(wrap(IMAGE), dtype="uint8")
    assert type(result) is np.ndarray
    assert np.array_equal(result, eh.equalize(IMAGE))


def test_a_series_gives_numpy():
    assert type(eh.equalize(pd.Series(IMAGE.ravel()))) is np.ndarray


def test_a_sparse_matrix_is_refused_with_a_remedy():
    with pytest.raises(TypeError, match="convert it"):
        eh.equalize(scipy.sparse.csr_array(IMAGE))
