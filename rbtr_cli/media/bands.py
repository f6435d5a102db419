"""A picture of many bands as a clip of grey frames, and back: .rbtr files and cores hold colours only."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from rbtr_cli.media.clip import Clip, Frame, Frames


def spread(clip: Clip) -> Clip:
    """Each channel of each frame in turn, under that frame's alpha. A clip without bands stays as it is."""
    count, height, width, channels = clip.shape
    if not clip.metadata.bands:
        return clip

    def read(span: range) -> Frames:
        with closing(clip.frames()) as frames:
            planes = (Frame(frame.pixels[..., [n]], frame.alpha) for frame in frames for n in range(channels))
            yield from islice(planes, span.start, span.stop)

    return replace(clip, shape=(count * channels, height, width, 1), read=read)


def gathered(clip: Clip, channels: int) -> Clip:
    """The inverse of `spread`."""
    count, height, width, _ = clip.shape

    def read(span: range) -> Frames:
        planes = iter(clip.read(range(span.start * channels, span.stop * channels)))
        while group := list(islice(planes, channels)):
            yield Frame(
                np.dstack([plane.pixels for plane in group]), group[0].alpha, bands=clip.metadata.bands
            )

    return replace(clip, shape=(count // channels, height, width, channels), read=read)
