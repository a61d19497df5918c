"""The same calls on a real two-process cluster."""

import dask.array as da
import numpy as np
import plain
import psutil
import pytest
from distributed import Client, LocalCluster, get_task_stream

import napari_exact_histogram as eh

IMAGE = plain.dark_image((2100, 2300))


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(**options, dashboard_address=None) as cluster, Client(cluster) as client:
        yield client


def test_passes_run_on_the_workers(client):
    with get_task_stream(client) as stream:
        result = eh.equalize(da.from_array(IMAGE, 700))
    assert len({task["worker"] for task in stream.data}) == 2
    assert np.array_equal(result.compute(), eh.equalize(IMAGE))


@pytest.mark.parametrize(
    "run",
    [
        eh.order_map,
        lambda a: eh.baselines.ramos(a, eh.targets.from_image(a[:500])),
        lambda a: eh.specify(a[:400].reshape(4, 100, -1), eh.targets.adaptive(), stack_axes=0),
    ],
)
def test_other_calls(client, run):
    assert np.array_equal(run(da.from_array(IMAGE, (700, -1))[:1000]).compute(), run(IMAGE[:1000]))


def test_persisted_input(client):
    held = client.persist(da.from_array(IMAGE[:900], 700) + 1)
    assert np.array_equal(eh.equalize(held).compute(), eh.equalize(IMAGE[:900] + 1))


def test_worker_killed_in_mid_run(client):
    victims = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]

    def kill_one(stage, done, total):
        if stage == "Counting" and done == 1 and len(victims) == 2:
            victims.pop().kill()

    result = eh.equalize(da.from_array(IMAGE, 700), progress=kill_one)
    assert len(victims) == 1
    assert np.array_equal(result.compute(), eh.equalize(IMAGE))
