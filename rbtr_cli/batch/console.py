"""Messages and the progress bar, on standard error."""

import sys
import threading
from collections import Counter
from contextlib import nullcontext, suppress
from typing import Any, Self

from rbtr_cli.media.pictures.quiet import PRINTING
from rbtr_cli.reports.rows import printable


def say(level: str, message: str) -> None:
    """One plain line, so that no file's name can pass for markup."""
    with PRINTING, suppress(OSError):  # If nobody is listening, the work can still be done.
        print(f"rbtr: {level}: {printable(message)}", file=sys.stderr, flush=True)


class Console:
    """One bar for a whole batch, shown only on a terminal, and the messages that pass above it."""

    def __init__(self, files: int, *, quiet: bool) -> None:
        self._files, self._quiet = files, quiet
        self._finished = 0
        self._clip_label = ""
        self._running: dict[int, tuple[float, int]] = {}
        self._said: Counter[str] = Counter()
        self._closed = threading.Event()
        self._bar: Any = None

    def __enter__(self) -> Self:
        if not self._quiet and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.set_lock(PRINTING)  # Its default lock starts a process on some systems.
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
            self._bar = tqdm(
                total=self._files, bar_format=layout, leave=False, smoothing=0, dynamic_ncols=True
            )
            self._clock = threading.Thread(target=self._tick, daemon=True)
            self._clock.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._bar is not None:
            self._closed.set()
            self._clock.join()
            self._bar.close()
        for message, count in self._said.items():
            if count > 1 and not failure:
                say("warning", f"{count - 1} more of the inputs: {message}")

    def progress(self, index: int, done: float, frames: int) -> None:
        self._running[index] = min(done, frames), frames
        if index == min(self._running):
            self._clip_label = f"frame {int(min(done + 1e-6, frames))}/{frames}" if frames > 1 else ""

    def finish(self, index: int) -> None:
        self._running.pop(index, None)
        self._finished += 1

    def warn(self, name: str, message: str) -> None:
        """A warning that holds for a thousand files is shown once, and counted."""
        self._said[message] += 1
        if self._said[message] == 1:
            self.say("warning", f"{name}: {message}")

    def note(self, message: str) -> None:
        if not self._quiet and message not in self._said:
            self._said[message] = 1
            self.say("note", message)

    def say(self, level: str, message: str) -> None:
        with self.paused():
            say(level, message)

    def paused(self) -> Any:
        """A context in which the bar is off the screen."""
        return nullcontext() if self._bar is None else self._bar.external_write_mode()

    def _tick(self) -> None:
        """Redraw by the clock, so that there is a sign of life during a long step too."""
        closing = False
        while not closing:
            closing = self._closed.wait(0.2)
            running = list(self._running.values())
            labels = [f"{self._finished}/{self._files} files"] * (self._files > 1)
            labels += [self._clip_label] * bool(self._clip_label)
            self._bar.n = min(self._files, self._finished + sum(done / frames for done, frames in running))
            self._bar.set_description_str(", ".join(labels), refresh=False)
            with PRINTING, suppress(OSError):  # tqdm would keep its lock if the write failed.
                self._bar.refresh(nolock=True)
