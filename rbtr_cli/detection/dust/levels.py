"""The scales at which a picture is searched, and the scores of each, tile by tile."""

import cv2
import numpy as np

from rbtr_cli.detection.dust.scorer import COARSEST, SMALLEST, log_odds
from rbtr_cli.imaging import eight_bits
from rbtr_cli.imaging.tones import unit_range
from rbtr_cli.parallel import parallel_map

_TILE = 400
_MARGIN = 16
_SHARPEN = 1.2
_SMALLEST_AREA = 300_000  # in a smaller copy, eyes and birds are as small as dust


def finest(picture: np.ndarray) -> np.ndarray:
    """The picture as 8-bit RGB."""
    colours = eight_bits.colours(picture)
    if colours.dtype != np.uint8:
        colours = cv2.convertScaleAbs(unit_range(colours), alpha=255).reshape(colours.shape)
    colours = np.ascontiguousarray(colours)
    return colours if colours.shape[2] == 3 else cv2.cvtColor(colours, cv2.COLOR_GRAY2RGB)


def coarser(colours: np.ndarray, found: np.ndarray) -> np.ndarray | None:
    """Half the size, if that is still large. Thin marks are wiped, or they would be found again, fatter."""
    height, width = (side // 2 for side in found.shape)
    if height * width < _SMALLEST_AREA or min(height, width) < COARSEST:
        return None
    if found.any():
        colours = cv2.copyTo(colours, (~found).view(np.uint8), cv2.medianBlur(colours, 5))
    half = cv2.resize(colours, (width, height), interpolation=cv2.INTER_AREA)
    # A fine scan is soft, and the scorer is surest of crisp damage.
    return cv2.addWeighted(half, 1 + _SHARPEN, cv2.GaussianBlur(half, (0, 0), 0.7), -_SHARPEN, 0)


def score(colours: np.ndarray) -> np.ndarray:
    """(2, H, W): the log odds of light and of dark damage."""
    scores = np.empty((2, *colours.shape[:2]), np.float32)

    def score_tile(tile: tuple[slice, slice]) -> None:
        (rows, row_padding), (columns, column_padding) = map(_with_margin, tile, colours.shape)
        padded = cv2.copyMakeBorder(
            colours[rows, columns], *row_padding, *column_padding, cv2.BORDER_REPLICATE
        )
        target = scores[:, tile[0], tile[1]]
        odds = log_odds(np.divide(padded, 255, dtype=np.float32))
        target[:] = odds[:, _MARGIN:, _MARGIN:][:, : target.shape[1], : target.shape[2]]

    tiles = [(rows, columns) for rows in _spans(colours.shape[0]) for columns in _spans(colours.shape[1])]
    parallel_map(score_tile, tiles)
    return scores


def _spans(length: int) -> list[slice]:
    count = -(-length // _TILE)
    step = -(-length // (count * COARSEST)) * COARSEST
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def _with_margin(span: slice, length: int) -> tuple[slice, tuple[int, int]]:
    """What to read for a span, and the padding that completes its margins."""
    start, stop = span.start - _MARGIN, span.stop + -span.stop % COARSEST + _MARGIN
    stop = max(stop, start + SMALLEST)
    return slice(max(start, 0), stop), (max(-start, 0), max(stop - length, 0))
