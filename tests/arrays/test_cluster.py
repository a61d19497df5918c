"""The same calls on a real two-process cluster."""

import gc
import time

import dask
import dask.array as da
import distributed
import numpy as np
import plain
import psutil
import pytest
from distributed import Client, LocalCluster, get_task_stream, wait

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


def eventually(condition):
    for _ in range(600):
        gc.collect()
        if condition():
            return True
        time.sleep(0.1)
    return False


@pytest.mark.parametrize("persisted", [False, True])
@pytest.mark.parametrize("workers", [None, 2])
def test_calls_from_tasks_that_hold_every_thread(client, persisted, workers):
    image = IMAGE[:600, :600]

    def task(shift):
        lazy = da.from_array(image + shift, 300)
        lazy = lazy.persist() if persisted else lazy
        return eh.equalize(lazy - lazy.min(), workers=workers).compute()

    for future in client.map(task, range(4), pure=False):
        assert np.array_equal(future.result(timeout=120), eh.equalize(image))


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:5, :5]])
def test_a_persisted_order_map_keeps_its_folder_while_it_needs_it(client, tmp_path, part):
    image, scratch = IMAGE[:1000], tmp_path / "not" / "made"
    with dask.config.set({"temporary-directory": str(scratch)}):
        order = eh.order_map(da.from_array(image, 700), method="stable")
    busy = client.map(time.sleep, [1, 1], pure=False, priority=10)
    order = (order[part].persist() + 1).persist()
    gc.collect()
    wait([order, busy])
    assert np.array_equal(order.compute(), plain.ranks(image, [])[part] + 1)
    del order
    assert eventually(lambda: not any(scratch.iterdir()))


@pytest.mark.parametrize("stack_axes", [(), 0])
def test_a_persisted_result_keeps_its_input_while_it_needs_it(client, stack_axes):
    stack = IMAGE[:900, :800].reshape(3, 300, 800)
    held = da.from_array(stack, (1, 300, 400), name=False).persist()
    name, result = held.name, eh.equalize(held, stack_axes=stack_axes).persist()
    del held
    gc.collect()
    assert np.array_equal(result.compute(), eh.equalize(stack, stack_axes=stack_axes))
    del result
    assert eventually(lambda: all(key[0] != name for key in client.who_has()))


def test_a_reduction_in_the_input_is_done_once(client):
    lazy = da.from_array(IMAGE, 700)

    def noted(least):
        distributed.get_worker().log_event("reduced", 1)
        return least

    result = eh.equalize(lazy - lazy.min(keepdims=True).map_blocks(noted, meta=IMAGE[:0]))
    assert np.array_equal(result.compute(), eh.equalize(IMAGE))
    assert eventually(lambda: client.get_events("reduced"))
    assert len(client.get_events("reduced")) == 1


def test_polling_for_progress_cancels_no_transfer(client, set_budgets):
    set_budgets({"_engine.runner._POLL_SECONDS": 1e-4})
    reports = []
    result = eh.equalize(da.from_array(IMAGE, 700), progress=lambda *now: reports.append(now))
    assert len(reports) > 10 * len(set(reports))
    assert np.array_equal(result.compute(), eh.equalize(IMAGE))


def test_worker_killed_in_mid_run(client):
    victims = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]

    def kill_one(stage, done, total):
        if stage == "Counting" and done == 1 and len(victims) == 2:
            victims.pop().kill()

    result = eh.equalize(da.from_array(IMAGE, 700), progress=kill_one)
    assert len(victims) == 1
    assert np.array_equal(result.compute(), eh.equalize(IMAGE))
