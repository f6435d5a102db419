"""Run tasks in worker processes. One that dies costs only the file that it was working on.

The pools of the standard library give up every pending task when a worker dies, and cannot stop one
together with its ffmpeg.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import IO, Any

from rbtr_cli.batch.planning import Task
from rbtr_cli.batch.shutdown import collect_rarely, end_now
from rbtr_cli.operations.job import Operation, Outcome, perform

# A task, with its outcome or with something that its job tells on the way.
Events = Generator[tuple[Task, Outcome | tuple[Any, ...]], None, None]


def thread_settings(threads: int) -> dict[str, str]:
    """The environment that holds libraries to so many threads, if it is set before they load."""
    return dict.fromkeys(("OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), str(threads))


def run_in_workers(operation: Operation, tasks: Sequence[Task], count: int) -> Events:
    """Close the generator to stop all workers at once."""
    inbox: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
    waiting = iter(tasks)
    workers: list[_Worker] = []
    busy: dict[_Worker, Task] = {}

    def hand_out(worker: _Worker | None) -> None:
        if (task := next(waiting, None)) is None:
            return
        if worker is None:
            workers.append(worker := _Worker(operation.threads, inbox))
        busy[worker] = task
        worker.send((operation, task))

    try:
        for _ in range(count):
            hand_out(None)
        while busy:
            worker, event = inbox.get()
            if worker not in busy:
                continue
            task = busy[worker]
            if event is None:
                del busy[worker]
                workers.remove(worker)
                event = Outcome({"error": _obituary(worker.stop())})
                hand_out(None)
            elif isinstance(event, Outcome):
                del busy[worker]
                hand_out(worker)
            yield task, event
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, threads: int, inbox: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        environment = thread_settings(threads) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        # In a group of its own: Ctrl-C reaches only the parent, and one signal ends it with its ffmpeg.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.{serve.__name__}()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | environment,
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def send(self, message: object) -> None:
        with suppress(OSError):  # The listener reports its death.
            _send(self._process.stdin, message)

    def stop(self) -> int:
        with suppress(OSError):
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        return self._process.wait()

    def _listen(self, inbox: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        with self._process.stdout as stream:  # type: ignore[union-attr]
            while (message := _receive(stream)) is not None:
                inbox.put((self, message))
        inbox.put((self, None))


def serve() -> None:
    """A worker's life. It ends, even in the middle of a task, when its parent is gone."""
    collect_rarely()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading a library such as NumPy's waits for ever while a thread reads the standard input.
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)  # Whatever a library prints must not pass for a reply.
    orders: queue.SimpleQueue[tuple[Operation, Task]] = queue.SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        while (order := _receive(requests)) is not None:
            orders.put(order)
        end_now(0)

    def reply(message: object) -> None:
        try:
            with lock:
                _send(replies, message)
        except OSError:
            end_now(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply(perform(*orders.get(), reply))


def _send(stream: Any, message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _receive(stream: IO[bytes]) -> Any:
    """The next message, or None if the other side is gone or cannot be understood."""
    try:
        return pickle.load(stream)
    except Exception:
        return None


def _obituary(status: int) -> str:
    cause = f"signal {-status}" if status < 0 else f"status {status}"
    return f"its worker process died ({cause}), perhaps for lack of memory; try again with --jobs 1"
