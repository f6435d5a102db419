"""Decode a short clip only once, although the tracker and the fill each read it."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from rbtr_cli.media.clip import Clip, Frame

_MOST_BYTES = 400_000_000


def kept_bytes(clip: Clip) -> int:
    """At most. Zero for a clip that is not kept."""
    size = math.prod(clip.shape) * clip.dtype.itemsize
    return size if clip.codec and size <= _MOST_BYTES else 0


@contextmanager
def decoded_once(clip: Clip) -> Iterator[Clip]:
    kept: list[Frame] = []

    def read(span: range) -> Generator[Frame, None, None]:
        for number in span:
            while len(kept) <= number:
                kept.append(next(frames))
            yield kept[number].lean()

    with closing(clip.frames()) as frames:
        yield replace(clip, read=read) if kept_bytes(clip) else clip
