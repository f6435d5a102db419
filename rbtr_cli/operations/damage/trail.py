"""Show where a thing was followed: its outline on frames across the clip."""

from typing import TYPE_CHECKING

import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.operations.job import Job

if TYPE_CHECKING:
    from PIL.Image import Image

_ACROSS, _PANELS = 4, 16


class Trail:
    """Keeps small pictures of evenly spaced frames, for the sheet and the HTML report."""

    def __init__(self, job: Job, clip: Clip) -> None:
        self._job, self._clip, self._offered = job, clip, 0
        self._kept: list[dict[str, Image]] = []

    def offer(self, frame: Frame, found: np.ndarray, restored: Frame | None = None) -> None:
        job, count = self._job, self._clip.count
        shown = np.linspace(0, count - 1, _PANELS // (2 if restored else 1)).round()
        if job.wants_pictures and self._offered in shown:
            from rbtr_cli.reports.closeup import outlined_panels

            number = self._offered + (job.media.frames.start if job.media.frames else 0)
            captions = f"Frame {number}", f"Frame {number}, restored"
            self._kept.append(outlined_panels(frame, found, restored, captions, self._clip.metadata.icc))
        self._offered += 1

    def show(self) -> None:
        panels = {caption: panel for pair in self._kept for caption, panel in pair.items()}
        if panels:
            self._job.show_panels(panels, rows=-(-len(panels) // _ACROSS))
