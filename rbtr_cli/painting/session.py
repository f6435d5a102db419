"""One run of `rbtr paint`: an input, its mask, and all that the page can ask for."""

from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.options import Tune
from rbtr_cli.painting import command
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.destination import Destination, Names
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.finding import Search, detectors, found
from rbtr_cli.painting.mask.history import Edit, History
from rbtr_cli.painting.mask.loading import loaded
from rbtr_cli.painting.mask.selecting import TrackerOptions, selected
from rbtr_cli.painting.saving import save
from rbtr_cli.painting.view.easel import Easel
from rbtr_cli.painting.view.frames import Frames
from rbtr_cli.painting.view.pyramid import TILE, level_count
from rbtr_cli.painting.worker import Errand, Progress, Worker, explain
from rbtr_cli.reports.rows import printable

_SAVING, _FINDING, _FOLLOWING, _SELECTING = "saving", "finding", "following", "selecting"


class Session(AbstractContextManager["Session"]):
    def __init__(
        self,
        destination: Destination,
        media: MediaSettings = DEFAULTS,
        tune: Tune = Tune.VISUAL,
        tracking: TrackerOptions | None = None,
    ) -> None:
        self._tracking = tracking or TrackerOptions()
        self._destination, self._media, self._source = destination, media, destination.files.input
        self._frames = Frames(open_clip(self._source, media))
        self.clip, self.bulletin = self._frames.clip, Bulletin()
        self.detectors, history = detectors(self._frames.one(0), self.clip), History(self.clip.count)
        for note in self.clip.notes:
            self.bulletin.notice(note)
        if "mask" in destination.files.partners:
            history = history.plus(loaded(destination.files, self.clip, media, self.bulletin.notice))
        self.easel = Easel(self._frames, history, FillOptions(tune=tune), self.bulletin)
        self._saved = history.edits, self.easel.options
        self.bulletin.post(save=None)
        self.worker = Worker(self.clip, self.easel, self.bulletin)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not KeyboardInterrupt:  # The program is ending, and need not wait for a compilation.
            self.worker.close()

    @property
    def is_unsaved(self) -> bool:
        edits = self.easel.history.edits
        return bool(edits) and (edits, self.easel.options) != self._saved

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
            "searched": sorted({search.kind for search in _searches(self.easel.history)}),
        }

    def destination(self) -> dict[str, Any]:
        """What a save would write, and the name that it takes if what exists is to be kept."""
        is_still = self.easel.history.is_still
        names, spare = (
            self._destination.names(is_still=is_still),
            self._destination.spare_names(is_still=is_still),
        )
        existing = [printable(path.name) for path in names.existing]
        return _shown(names) | {"existing": existing, "spare": printable(spare.output.path.name)}

    def add(self, edit: Edit) -> None:
        self.easel.change(lambda history: history.plus(edit))

    def find(self, search: Search, frames: range) -> None:
        """Start a search. Other work in hand is dropped, but for a save."""

        def run(progress: Progress) -> None:
            edit, is_translucent = found(self.clip, search, frames, progress, self.bulletin.notice)
            progress(1)
            if is_translucent:
                self.easel.choose(self.easel.options._replace(translucent=True))
            self.add(edit)

        self._start(Errand(_FINDING, run))

    def follow(self) -> None:
        """Start to carry the latest strokes through the clip, if there are any."""
        from rbtr_cli.painting.mask.following import followed, latest_strokes
        from rbtr_cli.tracking.trackers import open_tracker

        history = self.easel.history
        strokes = latest_strokes(history, self.easel.in_view)

        def run(progress: Progress) -> None:
            tracker = open_tracker(*self._tracking)
            edit = followed(self.clip, history, strokes, tracker, progress, self.bulletin.notice)
            progress(1)
            # Undo or Clear may have taken the strokes away meanwhile.
            self.easel.change(lambda now: now.plus(edit) if set(strokes) <= set(now.edits) else now)

        if strokes and self.clip.count > 1:
            self._start(Errand(_FOLLOWING, run))

    def select(self, point: tuple[float, float], frames: range, *, erases: bool, follows: bool) -> None:
        """Start to find the object at a point of the frame in view."""
        number = self.easel.in_view

        def run(progress: Progress) -> None:
            stencil = selected(self.clip, number, point, self._tracking)
            progress(1)
            if not stencil.box:
                raise RbtrError("No object was found there. Click nearer to its middle, or paint it.")
            self.add(Edit([stencil], frames, erases, drawn_on=number))
            if follows:
                self.follow()

        if self._is_busy(_SELECTING):
            raise RbtrError("the last click is still being worked out; wait for it, or stop it")
        self._start(Errand(_SELECTING, run))

    def _start(self, task: Errand) -> None:
        if self._is_busy(_SAVING):
            raise RbtrError("a save is running; wait for it, or cancel it")
        self.worker.start(task)

    def save(self, existing: str) -> None:
        """Start to save the mask and options of this moment. `existing` is as for `Destination.choose`."""
        if any(map(self._is_busy, (_SAVING, _FINDING, _FOLLOWING, _SELECTING))):
            raise RbtrError("a search or a save is running; wait for it, or stop it")
        history, fill = self.easel.history, self.easel.options
        names = self._destination.choose(existing, is_still=history.is_still)
        report = partial(self._report, names, fill, history)

        def run(progress: Progress) -> None:
            try:
                warnings = save(
                    self._source,
                    self.clip,
                    history,
                    names,
                    fill=fill,
                    media=self._media,
                    progress=progress,
                )
            except Exception as error:
                report("failed", error=printable(explain(error)))
            else:
                self._saved = history.edits, fill
                report("saved", warnings=list(map(printable, warnings)))

        report("running")
        self.worker.start(Errand(_SAVING, run, partial(report, "cancelled")))

    def _is_busy(self, activity: str) -> bool:
        task = self.worker.task
        return (
            task is not None and task.activity == activity and not (task.is_cancelled and activity != _SAVING)
        )

    def _report(
        self, names: Names, fill: FillOptions, history: History, step: str, **details: object
    ) -> None:
        source, media, searches = self._source, self._media, _searches(history)
        commands = {
            "command": command.same_result(source, names, fill, media),
            "folder_command": command.whole_folder(source, names.mask, fill, media),
            "search_command": command.whole_folder(source, searches[-1], fill, media) if searches else "",
        }
        self.bulletin.post(
            save={"step": step, "error": "", "warnings": [], **_shown(names), **commands, **details}
        )


def _searches(history: History) -> list[Search]:
    return [edit.search for edit in history.edits if isinstance(edit.search, Search)]


def _shown(names: Names) -> dict[str, Any]:
    return {"output": printable(str(names.output.path)), "mask": printable(str(names.mask))}
