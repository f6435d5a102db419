"""`--history`: a row for each iteration of a solver, scored here so that no solver sees the reference."""

import io
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from rbtr_cli.imaging.boxes import Patch, paste, whole
from rbtr_cli.media.clip import Frame
from rbtr_cli.pixels import replaced
from rbtr_cli.reports.files import write_csv
from rbtr_cli.reports.metrics import Score
from rbtr_cli.reports.rows import Row
from rbtr_cli.solving import Iteration

# Gives a frame's reference, if it has one, and what is not to be scored. Frames are asked in order.
Truth = Callable[[], tuple[Frame | None, np.ndarray | None]]


class History:
    """A long clip is solved in windows, and `iteration` then starts at 1 for each."""

    def __init__(self) -> None:
        self._rows: list[Row] = []
        self.waiting: dict[int, tuple[Frame, np.ndarray, Truth]] = {}  # Each with its mask, by number.

    def record(self, step: Iteration) -> None:
        score = Score()
        for number, patches in (step.estimate or {}).items():
            frame, missing, truth_of = self.waiting[number]
            truth, void = truth_of()
            if truth:
                score.add(truth.pixels, _filled(frame.pixels, missing, patches), void)
        self.add(step, score.result())

    def add(self, step: Iteration, scores: Row) -> None:
        row = {key: getattr(step, key) for key in ("iteration", "change", "objective", "seconds")}
        self._rows.append(row | ({"psnr": scores["psnr"]} if scores else {}))

    def write(self, stream: BinaryIO) -> None:
        with io.TextIOWrapper(stream, "utf-8", newline="") as text:
            write_csv(text, self._rows)


def _filled(pixels: np.ndarray, missing: np.ndarray, patches: list[Patch]) -> np.ndarray:
    paste(patches, estimate := pixels.copy(), whole(pixels.shape))
    return replaced(pixels, missing, estimate)
