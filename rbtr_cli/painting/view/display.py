"""How samples of any type look on a screen. Nothing that is saved passes through here."""

import zlib

import cv2
import numpy as np
from imagecodecs import PNG, png_encode

from rbtr_cli.imaging.tones import sample
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.depth import quantise, rescale
from rbtr_cli.media.fitting import to_rgb
from rbtr_cli.media.markers import void_mask
from rbtr_cli.media.masks import whole_pixels
from rbtr_cli.media.pictures.png.chunks import packed

_PAINT = np.array([255, 45, 120], np.uint8)
_PAINT_OPACITY = 115
_END_OF_PNG_HEADER = 33


class Display:
    """`stretch` holds the values shown as black and white, unless they are those of the type."""

    def __init__(self, clip: Clip, first: Frame) -> None:
        self._clip = clip
        self.stretch = _stretch(first, void_mask(first, clip))
        icc = clip.metadata.icc
        self._profile = (
            packed("iCCP", b"ICC\0\0" + zlib.compress(icc)) if icc and icc[16:20] == b"RGB " else b""
        )
        # Some programs leave a picture's unused alpha at zero throughout.
        self._heeds_alpha = first.alpha is not None and (clip.count > 1 or bool(first.alpha.any()))

    def render(self, frame: Frame) -> np.ndarray:
        """As 8-bit RGBA. What holds no data is transparent."""
        shown = cv2.cvtColor(
            to_rgb(self._eight_bits(frame.colour), self._clip.metadata.icc), cv2.COLOR_RGB2RGBA
        )
        if frame.alpha is not None and self._heeds_alpha:
            shown[..., 3] = rescale(frame.alpha, np.uint8)
        if (void := void_mask(Frame(frame.colour, void=frame.void), self._clip)) is not None:
            shown[whole_pixels(void), 3] = 0
        return shown

    def encode(self, shown: np.ndarray) -> bytes:
        """A PNG file. It carries the input's colour profile, for the browser to apply."""
        # Packing a photograph would save a quarter, and take longer than sending it on this machine does.
        pixels = shown if shown[..., 3].min() < 255 else cv2.cvtColor(shown, cv2.COLOR_RGBA2RGB)
        png = bytes(png_encode(pixels, level=0, filter=PNG.FILTER.NONE))
        return png[:_END_OF_PNG_HEADER] + self._profile + png[_END_OF_PNG_HEADER:]

    def _eight_bits(self, samples: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            if not self.stretch:
                return rescale(samples, np.uint8)
            black, white = self.stretch
            return quantise(
                np.nan_to_num((samples.astype(float) - black) * (255 / (white - black))), np.uint8
            )


def tinted(shown: np.ndarray) -> np.ndarray:
    """RGBA pixels under the paint."""
    paint = np.append(_PAINT, 255)
    return (shown + (paint - shown) * _PAINT_OPACITY // 255).astype(np.uint8)


def encode_mask(mask: np.ndarray) -> bytes:
    """A PNG file to lay over the picture: paint with a solid rim, by which the least speck can be seen."""
    layer = np.zeros((*mask.shape, 4), np.uint8)
    layer[..., :3] = _PAINT
    rim = cv2.dilate(mask, np.ones((3, 3), np.uint8))
    layer[..., 3] = np.where(mask, np.uint8(_PAINT_OPACITY), rim)
    return bytes(png_encode(layer, level=1, filter=PNG.FILTER.NONE))


def _stretch(frame: Frame, void: np.ndarray | None) -> tuple[float, float] | None:
    """Heights and counts may lie anywhere, and 16 bits often hold only 10 or 12."""
    values, dtype = sample(frame.colour), frame.colour.dtype
    if void is not None:
        values = values[~whole_pixels(sample(void))]
    if dtype == np.uint8 or not values.size:
        return None
    low, high = np.percentile(values.astype(float), [0.1, 99.9]).tolist()
    if (dtype == np.uint16 and high > 2**13) or (dtype.kind == "f" and low > -0.1 and 0.1 < high < 1.2):
        return None
    return (low, high) if low < high else (low - max(abs(low), 1), high + max(abs(low), 1))
