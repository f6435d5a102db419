"""Run tasks on a Dask cluster whose workers see the same files."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from rbtr_cli.batch.planning import Task
from rbtr_cli.batch.workers import Events
from rbtr_cli.errors import RbtrError, raise_if_program_fault
from rbtr_cli.operations.job import Operation, Outcome, perform
from rbtr_cli.operations.job.memory import free_memory

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 120  # How long a cluster may be without any worker.
_IN_FLIGHT = 2000
_USABLE = 0.8  # Of a worker's limit. Beyond that Dask pauses it, and soon after kills it.

# On a worker: guards the tasks that are running there, each with its share of the memory.
_ROOM = threading.Condition()
_shares: list[int] = []


def run_on_cluster(operation: Operation, tasks: Sequence[Task], address: str) -> Events:
    """If a worker dies, Dask gives its task to another. Close the generator to cancel what has not begun."""
    finished: SimpleQueue[Any] = SimpleQueue()
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    with closing(_connect(address)) as client:
        last_worker_seen = time.monotonic()
        while client.status == "running" and time.monotonic() - last_worker_seen < PATIENCE_SECONDS:
            for task in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(_perform_on_worker, operation, _with_absolute_paths(task), pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=1)
            except Empty:
                if _has_workers(client):
                    last_worker_seen = time.monotonic()
                else:
                    yield next(iter(running.values())), ("note", f"waiting for a worker to join {address}")
                continue
            if future.cancelled():  # The connection to the scheduler is lost.
                break
            last_worker_seen = time.monotonic()
            task, outcome = running.pop(future), _outcome(future)
            for warning in outcome.row.get("warnings", ()):
                yield task, ("warning", warning)
            yield task, outcome
    for task in [*running.values(), *waiting]:
        yield (
            task,
            Outcome({"error": f"{address} is gone or has no workers; mend it and use --skip-existing"}),
        )


def _perform_on_worker(operation: Operation, task: Task) -> Outcome:
    """A worker's threads share its memory. A file that is too large for a share waits for all of it."""
    from distributed import get_worker

    worker = get_worker()
    limit = int(_USABLE * (worker.memory_manager.memory_limit or free_memory()))
    for share in dict.fromkeys((limit // worker.state.nthreads, limit)):
        with _ROOM:
            while sum(_shares) and sum(_shares) + share > limit:
                _ROOM.wait()
            _shares.append(share)
        try:
            outcome = perform(replace(operation, memory=min(share, operation.memory or share)), task)
        finally:
            with _ROOM:
                _shares.remove(share)
                _ROOM.notify_all()
        if not outcome.too_large:
            return outcome
    if limit < (operation.memory or limit + 1):
        outcome.row["error"] = outcome.row["error"].replace(
            "set --max-memory", "raise the workers' --memory-limit"
        )
    return outcome


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RbtrError(
            "--scheduler needs an extra; in the checkout, run: pip install '.[cluster]'"
        ) from None
    # They log tracebacks for what is reported here. Dask gives some children handlers of their own.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise_if_program_fault(error)
        raise RbtrError(f"no Dask scheduler answers at {address} ({error}); start `dask scheduler`") from None


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except Exception as error:  # A lost connection has many types.
        raise_if_program_fault(error)
        return False


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return Outcome(
            {"error": f"the cluster failed on it ({cause}); see that workers have rbtr and memory"}
        )


def _with_absolute_paths(task: Task) -> Task:
    """Workers have working folders of their own."""
    return replace(
        task,
        input=task.input.absolute(),
        targets={key: target._replace(path=target.path.absolute()) for key, target in task.targets.items()},
        partners={key: path.absolute() for key, path in task.partners.items()},
    )
