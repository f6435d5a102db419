"""What the user does to the marks. Searching, following and selecting take time, so they are errands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip
from rbtr_cli.painting.bulletin import Bulletin
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.finding import found, with_found_mark
from rbtr_cli.painting.mask.mark import Mark, Search
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.selecting import TrackerOptions, selected
from rbtr_cli.painting.view.easel import Easel
from rbtr_cli.painting.worker import Cancelled, Errand, Progress, Worker

SAVING, _FINDING, _FOLLOWING, _SELECTING = "saving", "finding", "following", "selecting"
_NAMES = {SAVING: "A save", _FINDING: "A search", _FOLLOWING: "Follow", _SELECTING: "Select"}


@dataclass(frozen=True)
class _Pursuit:
    number: int
    shadow: bool = field(compare=False)


@dataclass(frozen=True)
class Editor:
    clip: Clip
    easel: Easel
    worker: Worker
    bulletin: Bulletin
    tracking: TrackerOptions

    def draw(self, stroke: Edit) -> None:
        """A mark that is followed, or about to be, is followed anew with its correction."""
        if not stroke.box:  # A click beside the picture leaves nothing to undo.
            return
        pursuits = {
            one.number: one for task in self.worker.wanted if isinstance(one := task.subject, _Pursuit)
        }
        self._step(lambda marks: marks.with_stroke(stroke))
        for mark in self.easel.marks.each:
            if mark.edits[-1].serial == stroke.serial and (mark.number in pursuits or mark.is_behind):
                self._pursue(mark, pursuits.get(mark.number, _Pursuit(mark.number, mark.has_shadow)))

    def choose(self, number: int | None) -> None:
        """A mark that the frame in view lacks is shown on its first."""
        self.easel.change(lambda history: history._replace(marks=replace(history.marks, chosen=number)))
        mark = self.easel.marks.get(number)
        if mark and mark.present.size and self.easel.in_view not in mark.present:
            self.easel.show(int(mark.present[0]))

    def set_translucent(self, is_translucent: bool) -> None:
        self._step(lambda marks: marks.put(replace(_chosen(marks), translucent=is_translucent)))

    def remove(self) -> None:
        self._step(lambda marks: marks.only(mark for mark in marks.each if mark.number != marks.chosen))

    def clear(self) -> None:
        self._step(lambda marks: marks.only(()))

    def find(self, search: Search) -> None:
        def run(progress: Progress) -> None:
            mark = found(self.clip, search, progress, self.bulletin.notice)
            progress(1)
            self._step(lambda marks: with_found_mark(marks, mark, self.clip.shape[1:3]))

        self._start(Errand(_FINDING, run, search))

    def sensitivities(self) -> dict[str, float]:
        """For each kind, that of the search in hand, or else of the chosen mark, or else of the latest."""
        waiting, marks = [task.subject for task in self.worker.wanted], self.easel.marks
        searches = [mark.search for mark in (*marks.each, marks.get(marks.chosen)) if mark] + waiting
        return {search.kind: search.sensitivity for search in searches if isinstance(search, Search)}

    def follow(self, shadow: bool | None) -> None:
        """The chosen mark. None leaves its shadow as it is."""
        mark = _chosen(self.easel.marks)
        shadow = mark.has_shadow if shadow is None else shadow
        if self.clip.count == 1 or (mark.base and not mark.track):
            raise RbtrError("Follow takes what was painted in a clip. Paint the thing, or choose its mark.")
        if mark.track and not mark.is_behind and shadow == mark.has_shadow:
            text = f"Mark {mark.number} is followed already. Paint or erase where it is wrong."
            self.bulletin.notice(text, warns=False)
        else:
            self._pursue(mark, _Pursuit(mark.number, shadow))

    def select(self, point: tuple[float, float], stroke: Edit) -> None:
        """Give a stroke the shape of the object at a point."""

        def run(progress: Progress) -> None:
            stencil = selected(self.clip, stroke.drawn_on, point, self.tracking)
            progress(1)
            if not stencil.box:
                raise RbtrError("No object was found there. Click nearer to its middle, or paint it.")
            self.draw(Edit([stencil], stroke.frames, stroke.erases, stroke.drawn_on, stroke.tool))

        self._start(Errand(_SELECTING, run))

    def check_rest(self) -> None:
        if wanted := self.worker.wanted:
            raise RbtrError(f"{_NAMES[wanted[0].activity]} is still running. Wait for it, or stop it.")

    def _pursue(self, mark: Mark, pursuit: _Pursuit) -> None:
        from rbtr_cli.painting.mask.following import followed
        from rbtr_cli.tracking.trackers import open_tracker

        def current(marks: Marks) -> Mark:
            """Undo, Remove or Clear may take it away meanwhile."""
            if not (now := marks.get(mark.number)) or now.edits != mark.edits:
                raise Cancelled
            return now

        def run(progress: Progress) -> None:
            def watch(share: float) -> None:
                current(self.easel.marks)
                progress(share)

            tracker = open_tracker(*self.tracking)
            result = followed(self.clip, mark, tracker, watch, self.bulletin.notice, shadow=pursuit.shadow)
            self._step(lambda marks: marks.put(replace(result, translucent=current(marks).translucent)))

        self._start(Errand(_FOLLOWING, run, pursuit))

    def _step(self, change: Callable[[Marks], Marks]) -> None:
        self.easel.change(lambda history: history.plus(change(history.marks)))

    def _start(self, task: Errand) -> None:
        if any(other.activity == SAVING for other in self.worker.tasks):
            raise RbtrError("A save is running. Wait for it, or cancel it.")
        self.worker.start(task)


def _chosen(marks: Marks) -> Mark:
    if not (mark := marks.get(marks.chosen)):
        raise RbtrError("No mark is chosen. Paint one, or choose it in the list.")
    return mark
