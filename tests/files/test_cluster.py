import os

import numpy as np
import tifffile
import zarr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import napari_exact_histogram as eh


def test_the_scheduler_does_the_work_and_gives_the_same_pixels(cli, noise, streamed):
    image = noise(90, 300)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster, set_as_default=False) as observer:
        os.mkdir("elsewhere")  # than the workers' own folder
        os.chdir("elsewhere")
        tifffile.imwrite("in.tif", image, compression="lzw", tile=(32, 32))
        np.save("in.npy", image)
        cli(f"equalize in.tif out.ome.zarr --scheduler {cluster.scheduler_address}")
        cli(f"equalize in.npy out.tif --scheduler {cluster.scheduler_address}")
        tasks = observer.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks.values()) > 0
    assert_array_equal(zarr.open_group("out.ome.zarr")["0"][:], eh.equalize(image))
    assert_array_equal(tifffile.imread("out.tif"), eh.equalize(image))
