"""One run of `rbtr paint`: an input, its mask, and all that the page can ask for."""

from contextlib import AbstractContextManager
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.listing import visible_entries
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.options import Tune
from rbtr_cli.painting import command
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.destination import Destination, Names
from rbtr_cli.painting.editor import SAVING, Editor
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.finding import detectors
from rbtr_cli.painting.mask.history import History
from rbtr_cli.painting.mask.loading import loaded
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.selecting import TrackerOptions
from rbtr_cli.painting.saving import save
from rbtr_cli.painting.view.easel import Easel
from rbtr_cli.painting.view.frames import Frames
from rbtr_cli.painting.view.pyramid import TILE, level_count
from rbtr_cli.painting.worker import Errand, Progress, Worker, explain
from rbtr_cli.reports.rows import printable


class Session(AbstractContextManager["Session"]):
    def __init__(
        self,
        destination: Destination,
        media: MediaSettings = DEFAULTS,
        tune: Tune = Tune.VISUAL,
        tracking: TrackerOptions | None = None,
    ) -> None:
        self._destination, self._media, self._source = destination, media, destination.files.input
        self._opened = _fingerprint(self._source)
        self._frames = Frames(open_clip(self._source, media))
        self.clip, self.bulletin = self._frames.clip, Bulletin()
        self.detectors, marks = detectors(self._frames.one(0), self.clip), Marks(self.clip.count)
        for note in self.clip.notes:
            self.bulletin.notice(note)
        if "mask" in destination.files.partners:
            marks = loaded(destination.files, self.clip, media, self.bulletin.notice)
        self.easel = Easel(self._frames, History(marks), FillOptions(tune=tune), self.bulletin)
        self._saved = marks, self.easel.options
        self.bulletin.post(save=None)
        self.worker = Worker(self.clip, self.easel, self.bulletin)
        self.editor = Editor(self.clip, self.easel, self.worker, self.bulletin, tracking or TrackerOptions())

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not KeyboardInterrupt:  # The program is ending, and need not wait for a compilation.
            self.worker.close()

    @property
    def is_unsaved(self) -> bool:
        marks = self.easel.marks
        return bool(marks.kinds) and (marks, self.easel.options) != self._saved

    def picture(self) -> dict[str, Any]:
        """What never changes."""
        clip, stretch = self.clip, self.easel.display.stretch
        depth = f"{8 * clip.dtype.itemsize}-bit{' float' * (clip.dtype.kind == 'f')}"
        facts = [clip.size, f"{depth} {clip.colours}{' with alpha' * clip.has_alpha}"]
        facts += [f"{clip.count} frames"] * (clip.count > 1)
        facts += ["shown from {:.5g} to {:.5g}".format(*stretch)] if stretch else []
        return {
            "name": printable(self._source.name or str(self._source)),
            "facts": facts,
            "width": clip.shape[2],
            "height": clip.shape[1],
            "frames": clip.count,
            "fps": float(clip.metadata.fps or 0),
            "times": [float(time) for time in accumulate(clip.metadata.durations or (), initial=0)][:-1],
            "tile": TILE,
            "levels": level_count(clip.shape[1:3]),
            "detectors": self.detectors,
        }

    def state(self, after: int) -> dict[str, Any]:
        """What is so now, and which tiles have changed after this revision."""
        state = self.bulletin.since(after)
        stages = state.pop("task"), state.pop("preview"), state.pop("preparing") and "preparing"
        return state | {
            "activity": next(filter(None, stages), None),
            "unsaved": self.is_unsaved,
            "sensitivities": self.editor.sensitivities(),
        }

    def destination(self) -> dict[str, Any]:
        """What a save would write, and the name that it takes if what exists is to be kept."""
        self.editor.check_rest()
        is_still = self.easel.marks.is_still
        names, spare = (
            self._destination.names(is_still=is_still),
            self._destination.spare_names(is_still=is_still),
        )
        existing = [printable(path.name) for path in names.existing]
        return _shown(names) | {
            "existing": existing,
            "spare": printable(spare.output.path.name),
            "changed": self._has_changed(),
        }

    def outline(self) -> dict[str, Any]:
        return {"lines": self.easel.outline()}

    def save(self, existing: str, *, accepts_change: bool = False) -> None:
        """Start to save the mask and options of this moment. `existing` is as for `Destination.choose`."""
        self.editor.check_rest()
        if self._has_changed() and not accepts_change:
            raise RbtrError(f"{self._source} has changed on disk; save again, and choose whether to go on")
        marks, fill = self.easel.marks, self.easel.options
        names = self._destination.choose(existing, is_still=marks.is_still)
        report = partial(self._report, names, fill, marks)

        def run(progress: Progress) -> None:
            try:
                warnings = save(
                    self._source, self.clip, marks, names, fill=fill, media=self._media, progress=progress
                )
            except Exception as error:
                report("failed", error=printable(explain(error)))
            else:
                self._saved = marks, fill
                report("saved", warnings=list(map(printable, warnings)))

        report("running")
        self.worker.start(Errand(SAVING, run, abandon=partial(report, "cancelled")))

    def _has_changed(self) -> bool:
        return _fingerprint(self._source) != self._opened

    def _report(self, names: Names, fill: FillOptions, marks: Marks, step: str, **details: object) -> None:
        source, options = self._source, (fill, self._media)
        commands = {
            "command": command.same_result(source, names, marks.kinds, *options),
            "folder_command": command.whole_folder(source, names.mask, marks.kinds, *options),
            "search_command": "",
        }
        for mark in marks.each:
            if mark.search:
                commands["search_command"] = command.whole_folder(
                    source, mark.search, {mark.translucent}, *options
                )
        self.bulletin.post(
            save={"step": step, "error": "", "warnings": [], **_shown(names), **commands, **details}
        )


def _fingerprint(source: Path) -> list[tuple[str, int, int]]:
    """It differs once a file, or any frame in a folder, has been written to or replaced."""
    paths = visible_entries(source) if source.is_dir() else [source]
    return [
        (path.name, (found := path.stat()).st_size, found.st_mtime_ns) for path in paths if path.is_file()
    ]


def _shown(names: Names) -> dict[str, Any]:
    return {"output": printable(str(names.output.path)), "mask": printable(str(names.mask))}
