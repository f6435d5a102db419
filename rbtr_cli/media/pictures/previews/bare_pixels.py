"""A guess at whether bytes hold uncompressed pixels, which have no signature."""

import numpy as np

from rbtr_cli.media.pictures.previews.blanking import unwrapped

_WINDOW = 512  # Samples that are judged together.
_MOST_WINDOWS = 1024
_IS_TEXT = np.isin(np.arange(256), [0, *b"\t\r\n", *range(32, 127)])


def resembles_pixels(data: bytes) -> bool:
    return len(data) >= _WINDOW and any(
        _has_smooth_window(_windows(content, np.dtype(dtype)))
        for content in unwrapped(data)
        if len(content) >= _WINDOW
        for dtype in ("u1", "<u2", ">u2")
    )


def _windows(content: bytes, dtype: np.dtype) -> np.ndarray:
    """Those that are not text."""
    size = _WINDOW * dtype.itemsize
    count = len(content) // size
    rows = np.frombuffer(content, np.uint8, count * size).reshape(count, size)[:: 1 + count // _MOST_WINDOWS]
    return rows[_IS_TEXT[rows].mean(axis=1) < 0.9].view(dtype).astype(np.int32)


def _has_smooth_window(windows: np.ndarray) -> bool:
    """Pixels have many values, and each is much nearer to its neighbour than to one far away."""
    spread = np.abs(windows - np.roll(windows, _WINDOW // 3, axis=1)).mean(axis=1)
    values = 1 + np.count_nonzero(np.diff(np.sort(windows, axis=1), axis=1), axis=1)
    is_varied = (values >= 32) & ((windows == 0).mean(axis=1) < 0.2)
    for channels in (1, 3, 4):
        steps = windows[:, channels:] - windows[:, :-channels]
        # A table of numbers, such as a tone curve, is smooth too, but goes one way.
        wanders = np.minimum((steps > 0).mean(axis=1), (steps < 0).mean(axis=1)) > 0.15
        if (is_varied & wanders & (np.abs(steps).mean(axis=1) < 0.5 * spread)).any():
            return True
    return False
