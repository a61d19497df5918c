"""What the engine must know of the user's dask cluster."""

import contextlib
import threading
import time
from typing import Any

from .imports import if_imported

_POLL_SECONDS = 0.5


def in_worker_task() -> bool:
    """Whether this thread is running a task for a worker of a cluster."""
    return if_imported("distributed") is not None and hasattr(
        if_imported("distributed.worker").thread_state, "key"
    )


def active_client() -> Any:
    """The user's distributed Client, or None.

    A task gets None: waiting for further tasks while it holds a worker's thread could deadlock.
    """
    distributed = if_imported("distributed")
    if distributed is None or in_worker_task():
        return None
    try:
        return distributed.default_client()
    except ValueError:
        return None


def freeing_the_worker() -> contextlib.AbstractContextManager[Any]:
    """Lets the worker run other tasks while this one waits, maybe for them."""
    if in_worker_task():
        return if_imported("distributed").worker_client()
    return contextlib.nullcontext()


def keep_while_needed(key: str, held: object) -> None:
    """Keep `held` alive until the cluster has forgotten the task `key`.

    `persist` and `Client.compute` return at once and drop the graph, but the workers' copy of it
    still needs the scratch folder and the futures that the original owned.
    """
    if (client := active_client()) is not None:
        arguments = client, key, client.futures.copy(), held
        threading.Thread(target=_outlive, args=arguments, daemon=True).start()


def _outlive(client: Any, key: str, futures: dict[Any, Any], held: object) -> None:
    # A graph that was only just sent is not known to the scheduler yet, but its futures wait.
    for name, state in futures.items():
        while client.status == "running" and state.status == "pending" and name in client.futures:
            time.sleep(_POLL_SECONDS)
    with contextlib.suppress(Exception):  # the cluster has gone, and needs nothing any more
        while client.status == "running" and client.run_on_scheduler(_knows, key):
            time.sleep(_POLL_SECONDS)


def _knows(key: str, dask_scheduler: Any) -> bool:
    return key in dask_scheduler.tasks
