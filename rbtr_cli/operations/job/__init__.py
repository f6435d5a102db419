"""The work on one input, the same in this process, in a worker and on a cluster."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.media.moments import Timeline
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.media.staging import Staging
from rbtr_cli.media.tensors import check_tensor_name, write_tensor
from rbtr_cli.operations.job.compiling import compiling_note, when_compiling
from rbtr_cli.operations.job.memory import PROGRAM, TooLargeError, free_memory, shortage, streaming_memory
from rbtr_cli.parallel import limit_threads, thread_count
from rbtr_cli.reports.rows import Row

if TYPE_CHECKING:
    import numpy as np

    from rbtr_cli.media.clip import Clip, Frame
    from rbtr_cli.media.tensors.tensor import Tensor
    from rbtr_cli.reports.sheet import Panels

Work = Callable[["Job"], Row]
# Takes ("progress", frames done, frames), ("warning", text) or ("note", text).
Tell = Callable[[tuple[Any, ...]], None]


class Target(NamedTuple):
    path: Path
    is_frame_folder: bool = False
    frame_suffix: str | None = None  # In a folder; by default a lossless one.


@dataclass(frozen=True, kw_only=True)
class Files:
    """One input, its outputs by their keys in the results, and its mask and reference by their flags.

    warnings: what is known to be amiss before the work starts. overwrite: outputs may replace files.
    """

    input: Path
    targets: Mapping[str, Target] = field(default_factory=dict)
    partners: Mapping[str, Path] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    overwrite: bool = False


@dataclass(frozen=True, kw_only=True)
class Operation:
    """What is done to an input, and with what means. It travels to workers, so `work` must be picklable."""

    work: Work
    media: MediaSettings = DEFAULTS
    wants_previews: bool = False
    threads: int = field(default_factory=thread_count)
    memory: int | None = None


@dataclass(frozen=True)
class Outcome:
    row: Row
    previews: Mapping[str, bytes] = field(default_factory=dict)
    too_large: bool = False


class Job:
    """What an operation's work function is given. Its outputs are published if the function returns."""

    def __init__(self, operation: Operation, files: Files, staging: Staging, tell: Tell) -> None:
        self.input, self.partners, self.media = files.input, files.partners, operation.media
        self.warnings: list[str] = []
        self.findings: Row = {}  # For the report, from steps below the work function.
        self.previews: dict[str, bytes] = {}
        self._operation, self._targets, self._staging, self._tell = operation, files.targets, staging, tell
        self._done, self._frames, self._streaming = 0.0, 1, 0
        self._memory = operation.memory or free_memory()  # Taken before the work uses any.
        self._lock = threading.Lock()
        self._watched: list[tuple[str, list[str]]] = []
        self._from_start: Clip | None = None
        self.timeline = Timeline(self._delays)

    def open_input(self) -> "Clip":
        from rbtr_cli.media.reading import open_clip

        self.settle_period()
        clip = open_clip(self.input, self.media)
        if not (self.media.frames and self.media.frames.start):
            self._from_start = clip
        if self.media.codec:
            from rbtr_cli.media.writing import check_codec

            check_codec(self._targets["output"].path, clip, self.media.codec, self.warn)
        for note in clip.notes:
            self.warn(note)
        self.watch(clip)
        self.expect_clip(clip)
        return clip

    def settle_period(self, whole: "Clip | None" = None) -> None:
        """Turn --frames in seconds into frames: by the timing of `whole`, or else of the input."""
        self._from_start = whole
        if period := self.media.period:
            self.media = replace(self.media, frames=self.timeline.span(period), period=None)

    def _delays(self) -> Sequence[Fraction]:
        """From the start of the file, whatever part is read."""
        from rbtr_cli.media.reading import open_clip

        if self.media.fps:
            return [Fraction(1) / self.media.fps]
        frames = self.media.frames and range(self.media.frames.stop)
        clip = self._from_start or open_clip(self.input, replace(self.media, frames=frames))
        if clip.count > 1 and not (clip.metadata.fps or clip.metadata.durations):
            raise RbtrError("it states no frame rate, so seconds mean nothing; give --fps, or frame numbers")
        return clip.delays()

    def expect_clip(self, clip: "Clip") -> None:
        """Count its frames in the progress, and its reader and writer in the memory."""
        from rbtr_cli.media.video.containers import CONTAINERS

        written = (CONTAINERS.get(target.path.suffix.lower()) for target in self._targets.values())
        is_lossy = bool(self.media.codec) or any(one and one.capacity.lossy for one in written)
        self._streaming = streaming_memory(clip.shape, is_lossy=is_lossy)
        self.expect(clip.count)

    def watch(self, clip: "Clip", prefix: str = "") -> None:
        """Warn of a file's faults: now, and at the end of those that reading it has shown."""
        self._watched.append((prefix, clip.faults))
        self.warn_of_faults()

    def warn_of_faults(self) -> None:
        for prefix, faults in self._watched:
            for fault in faults:
                self.warn(prefix + fault)

    def wants(self, key: str) -> bool:
        """Whether the user asked for this output."""
        return key in self._targets

    def write_clip(
        self, clip: "Clip", key: str = "output"
    ) -> AbstractContextManager[Callable[["Frame"], Any]]:
        """A context whose function takes the frames, in order, of a picture or clip like this one."""
        from rbtr_cli.media.writing import open_writer

        path, as_folder, frame_suffix = self._targets[key]
        if self.media.fps and clip.metadata.fps != self.media.fps:
            clip = replace(clip, metadata=replace(clip.metadata, fps=self.media.fps, durations=None))
        return open_writer(
            path, clip, self._staging, self.warn, self.media, as_folder=as_folder, frame_suffix=frame_suffix
        )

    def expect_tensor(self, key: str = "output") -> None:
        """Refuse now a name that `write_tensor` would."""
        check_tensor_name(self._targets[key].path)

    def write_tensor(self, like: "Tensor | None", values: "np.ndarray", key: str = "output") -> None:
        path = self._targets[key].path
        write_tensor(path, self._staging.file(path), like, values, self.warn)

    def write_bytes(self, key: str = "output") -> BinaryIO:
        """A seekable file, to be used in a `with` block."""
        return self._staging.file(self._targets[key].path).open("wb+")

    @property
    def wants_pictures(self) -> bool:
        """Whether anything will come of `show`."""
        return self._operation.wants_previews or self.wants("compare")

    def show(self, frames: Mapping[str, "Frame"], icc: bytes | None = None) -> None:
        """Offer captioned frames, such as before and after, to the HTML report and the comparison sheet."""
        if self.wants_pictures:
            from rbtr_cli.reports import sheet

            self.show_panels(sheet.panels(frames, icc))

    def show_panels(self, panels: "Panels", rows: int = 1) -> None:
        import numpy as np

        from rbtr_cli.media.clip import Clip
        from rbtr_cli.reports import sheet

        if self._operation.wants_previews:
            self.previews = sheet.previews(panels)
        if self.wants("compare"):
            from rbtr_cli.media.writing import open_writer

            path = self._targets["compare"].path
            drawn = Clip.from_array(path, np.asarray(sheet.draw_sheet(panels, rows)))
            with open_writer(path, drawn, self._staging, lambda _lossy: None) as write:
                write(next(drawn.frames()))

    def check_memory(
        self, needed: int, method: str, remedy: str | Callable[[int], str], program: int = PROGRAM
    ) -> int:
        """Refuse before starting, or return the bytes to spare. A `remedy` is given those for the work."""
        available, fixed = self._memory, program + self._streaming
        if fixed + needed > available:
            raise TooLargeError(
                f"{method} needs about {math.ceil((fixed + needed) / 1e7) / 100:g} GB of memory, "
                f"of which rbtr itself takes {program / 1e9:g}, and has {available / 1e9:.3g} GB; "
                f"{remedy if isinstance(remedy, str) else remedy(available - fixed)}, "
                f"{'or' if program < available else 'and'} set --max-memory"
            )
        return available - fixed - needed

    def expect(self, frames: int) -> None:
        """Set the total that `advance` counts up to. `open_input` does so."""
        self._frames = frames
        self.advance(0)

    def advance(self, frames: float = 1) -> None:
        with self._lock:  # Solvers call this from their threads.
            self._done += frames
            self._tell(("progress", self._done, self._frames))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._tell(("warning", message))

    def note(self, message: str) -> None:
        self._tell(("note", f"{self.input}: {message}"))

    def announce_compiling(self) -> AbstractContextManager[object]:
        """A context that tells the user if Numba compiles."""
        note = cache(compiling_note)
        return when_compiling(lambda: self._tell(("note", note())))


def ignore_events(_event: tuple[Any, ...]) -> None:
    pass


def perform(operation: Operation, files: Files, tell: Tell = ignore_events) -> Outcome:
    """Do the work. Whatever goes wrong becomes the row's error, and then no output is left behind."""
    staging = Staging(overwrite=files.overwrite)
    job = Job(operation, files, staging, tell)
    try:
        for warning in files.warnings:
            job.warn(warning)
        with limit_threads(operation.threads), staging:
            row = operation.work(job)
            job.warn_of_faults()
    except Exception as error:
        lack = shortage(error)
        row = {"error": lack or _explain(error, files.input), "warnings": job.warnings}
        return Outcome(row, too_large=bool(lack) or isinstance(error, TooLargeError))
    return Outcome(row | job.findings | {"warnings": job.warnings}, job.previews)


def _explain(error: Exception, path: Path) -> str:
    if isinstance(error, RbtrError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or path}: {error.strerror}; check the path and rights"
    return str(ProgramError(error))
