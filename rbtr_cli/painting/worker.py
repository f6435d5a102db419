"""The one thread that computes: an errand if there is one, else previews.

The solvers limit the threads of BLAS for the whole process, so two at once could change a saved file's bits.
"""

import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.media.clip import Clip
from rbtr_cli.operations.job.compiling import when_compiling
from rbtr_cli.operations.job.memory import shortage
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.view.easel import Easel
from rbtr_cli.painting.view.preview import Commission, preview, rehearsals

# Takes the share that is done. It raises `Cancelled` if the work is no longer wanted.
Progress = Callable[[float], None]

_PROGRESS_SECONDS = 0.25


class Cancelled(BaseException):
    """No `Exception`, so that it is not taken for a fault on its way out."""


@dataclass(eq=False)
class Errand:
    """`activity` is its name on the page. `abandon` is called if it is cancelled, started or not.

    It takes the place of an errand with an equal `subject`, and waits for all others.
    """

    activity: str
    run: Callable[[Progress], None]
    subject: Hashable = field(default_factory=object)
    abandon: Callable[[], None] = lambda: None
    is_cancelled: bool = False


class Worker:
    def __init__(self, clip: Clip, easel: Easel, bulletin: Bulletin) -> None:
        self.tasks: tuple[Errand, ...] = ()  # In turn, until they have ended.
        self._clip, self._easel, self._bulletin = clip, easel, bulletin
        self._rehearsals = rehearsals(clip, easel.options.tune)
        self._running: Errand | None = None
        self._is_closed = False
        self._told_at = 0.0
        self._lock, self._wake = threading.RLock(), threading.Event()
        bulletin.listeners.append(self._wake.set)
        bulletin.post(
            task=None, progress=0, compiling=False, cancelling=False, preparing=bool(self._rehearsals)
        )
        self._thread = threading.Thread(target=self._work, name="rbtr paint", daemon=True)
        self._thread.start()

    @property
    def wanted(self) -> list[Errand]:
        return [task for task in self.tasks if not task.is_cancelled]

    def start(self, task: Errand) -> None:
        with self._lock:
            self.tasks += (task,)
            self.cancel(lambda other: other is not task and other.subject == task.subject)

    def cancel(self, is_meant: Callable[[Errand], bool] = lambda _task: True) -> None:
        with self._lock:
            for task in filter(is_meant, self.tasks):
                task.is_cancelled = True
                if task is not self._running:
                    task.abandon()
                    self._end(task)
            self._tell_task()

    def close(self) -> None:
        """Returns once the work in hand has stopped."""
        self._is_closed = True
        self.cancel()
        self._wake.set()
        self._thread.join()

    def _work(self) -> None:
        with when_compiling(self._announce_compiling):
            while not self._is_closed:
                self._wake.clear()
                self._told_at = time.monotonic()
                try:
                    has_worked = self._step()
                except Exception as error:
                    self._bulletin.notice(explain(error))
                    has_worked = True
                if not has_worked:
                    self._wake.wait()
                    continue
                self._easel.is_compiling = False
                self._bulletin.post(progress=0, compiling=False, preparing=bool(self._rehearsals))

    def _step(self) -> bool:
        with self._lock:
            task = self._running = next(iter(self.tasks), None)
        if task:
            self._perform(task)
        elif commission := self._easel.commission():
            self._preview(commission)
        elif self._rehearsals:
            self._rehearsals.pop(0)()
        else:
            return False
        return True

    def _perform(self, task: Errand) -> None:
        try:
            task.run(partial(self._progress, lambda: not task.is_cancelled))
        except Cancelled:
            task.abandon()
        except Exception as error:  # Told before the task ends, or the page would see it end without a word.
            self._bulletin.notice(explain(error))
        finally:
            self._end(task)

    def _end(self, task: Errand) -> None:
        with self._lock:
            self.tasks = tuple(other for other in self.tasks if other is not task)
            self._tell_task()

    def _tell_task(self) -> None:
        first = next(iter(self.wanted or self.tasks), None)
        self._bulletin.post(
            task=first and first.activity, cancelling=bool(first and first.is_cancelled), progress=0
        )

    def _preview(self, commission: Commission) -> None:
        progress = partial(self._progress, lambda: self._easel.wants(commission) and not self.tasks)
        try:
            with suppress(Cancelled):
                for fill in preview(self._clip, self._easel.display, commission, progress):
                    self._easel.accept(commission, fill)
        except Exception as error:
            self._bulletin.notice(f"No preview: {explain(error)}")
            self._easel.give_up(commission)

    def _progress(self, is_wanted: Callable[[], bool], share: float) -> None:
        if self._is_closed or not is_wanted():
            raise Cancelled
        if time.monotonic() - self._told_at > _PROGRESS_SECONDS or (share >= 1 and self.tasks):
            self._told_at, self._easel.is_compiling = time.monotonic(), False
            self._bulletin.post(progress=round(share, 3), compiling=False)

    def _announce_compiling(self) -> None:
        self._told_at = time.monotonic()
        if not self._easel.is_compiling:
            self._easel.is_compiling = True
            self._bulletin.post(compiling=True)


def explain(error: Exception) -> str:
    if isinstance(error, RbtrError):
        return str(error)
    return shortage(error) or str(ProgramError(error))
