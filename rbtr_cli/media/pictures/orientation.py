"""The eight ways in which EXIF says that stored pixels are to be shown."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rbtr_cli.media.metadata import Metadata

_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation\s*(?:=\s*[\"']|>\s*))[2-8]")


@dataclass(frozen=True)
class Orientation:
    code: int = 1

    def upright(self, samples: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._flipped(samples.swapaxes(0, 1) if self.code > 4 else samples))

    def stored(self, samples: np.ndarray) -> np.ndarray:
        """The inverse of `upright`, as a view."""
        return self._flipped(samples).swapaxes(0, 1) if self.code > 4 else self._flipped(samples)

    def size(self, height: int, width: int) -> tuple[int, int]:
        return (width, height) if self.code > 4 else (height, width)

    def applied(self, metadata: Metadata) -> Metadata:
        """What was said of the stored pixels, for the upright ones."""
        dpi, aspect, xmp = metadata.dpi, metadata.pixel_aspect, metadata.xmp
        dpi = (float(dpi[0]), float(dpi[1])) if dpi and all(0 < value < 1e8 for value in dpi) else None
        if self.code > 4:
            dpi, aspect = dpi and (dpi[1], dpi[0]), aspect and 1 / aspect
        if xmp and self.code > 1:
            xmp = _XMP_ORIENTATION.sub(rb"\g<1>1", xmp)
        return replace(metadata, dpi=dpi, pixel_aspect=None if aspect == 1 else aspect, xmp=xmp)

    def _flipped(self, samples: np.ndarray) -> np.ndarray:
        return samples[:: -1 if self.code in (3, 4, 7, 8) else 1, :: -1 if self.code in (2, 3, 6, 7) else 1]
