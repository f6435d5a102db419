"""PSNR channel by channel, as many papers print it, and plane by plane, as in video coding."""

from collections import defaultdict

import numpy as np

from rbtr_cli.media.clip import Frame
from rbtr_cli.reports.metrics import Score, inexact_mean, psnr
from rbtr_cli.reports.rows import Row


class FrameScore:
    """A `Score`, with `psnr_channel_mean`. YUV of one layout also gets `psnr_y`, `psnr_u` and `psnr_v`."""

    def __init__(self) -> None:
        self._whole = Score()
        self._channels: dict[int, list[float]] = defaultdict(list)
        self._planes: dict[str, list[float]] = defaultdict(list)

    def add(self, reference: Frame, result: Frame, void: np.ndarray | None) -> None:
        self._whole.add(reference.pixels, result.pixels, void)
        scored = None if void is None else ~np.broadcast_to(np.atleast_3d(void), result.pixels.shape)
        for channel in range(result.pixels.shape[2]):
            where = ... if scored is None else scored[..., channel]
            truth, found = (frame.pixels[..., channel][where] for frame in (reference, result))
            if truth.size:
                self._channels[channel].append(psnr(truth, found, self._whole.peak))
        if reference.planes and result.planes:
            layout, other = reference.planes.coding.layout, result.planes.coding.layout
            if layout.family == "yuv" and layout.name == other.name:
                for name, *pair in zip("yuv", reference.planes.arrays, result.planes.arrays, strict=False):
                    self._planes[f"psnr_{name}"].append(psnr(pair[0], pair[1], layout.top))

    def result(self) -> Row:
        scores = {name: inexact_mean(values) for name, values in self._planes.items()}
        if self._channels:
            scores["psnr_channel_mean"] = inexact_mean([*map(inexact_mean, self._channels.values())])
        return self._whole.result() | scores
