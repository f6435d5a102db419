"""Show where damage was found: in the whole frame, and enlarged where there is most."""

import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.operations.job import Job
from rbtr_cli.reports.rows import figures


class Evidence:
    """Keeps the frame in which most is marked, for the sheet and the HTML report."""

    def __init__(self, job: Job, clip: Clip) -> None:
        self._job, self._clip = job, clip
        self._offered, self._most = 0, -1
        self._kept: tuple[int, Frame, np.ndarray, Frame | None] | None = None

    def offer(self, frame: Frame, found: np.ndarray, restored: Frame | None = None) -> None:
        if self._job.wants_pictures and (count := int(np.count_nonzero(found))) > self._most:
            self._most, self._kept = count, (self._offered, frame, found, restored)
        self._offered += 1

    def show(self) -> None:
        if self._kept is None:
            return
        from rbtr_cli.reports.closeup import closeup_panels

        number, frame, found, restored = self._kept
        first = self._job.media.frames.start if self._job.media.frames else 0
        where = f", frame {first + number}" * (self._clip.count > 1)
        share = figures({"found_fraction": self._most / found.size})["Found"]
        captions = (f"Input{where}", f"{share} marked", "Restored")
        panels = closeup_panels(frame, found, restored, captions, self._clip.metadata.icc)
        self._job.show_panels(panels, rows=2)
