"""A mask as the frames of a file that `--mask` reads."""

from dataclasses import replace

import numpy as np

from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.metadata import Metadata


def mask_like(clip: Clip, count: int, found: np.ndarray) -> Clip:
    """What a writer needs to know: the input's size, timing and names, and nothing else of it."""
    channels, source = np.atleast_3d(found).shape[2], clip.metadata
    metadata = Metadata(fps=source.fps, durations=source.durations) if count > 1 else Metadata()
    if channels > 1:
        metadata = replace(metadata, bands=source.bands, cmyk=source.cmyk)
    return Clip(
        path=clip.path,
        shape=(count, *clip.shape[1:3], channels),
        dtype=np.dtype(np.uint8),
        read=lambda _span: (),
        metadata=metadata,
        frame_names=clip.frame_names if count == clip.count else (),
    )


def mask_frame(found: np.ndarray, like: Clip) -> Frame:
    return Frame(np.atleast_3d(found) * np.uint8(255), bands=like.metadata.bands)
