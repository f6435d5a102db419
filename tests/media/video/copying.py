"""Clips through the reader and the writer, with no solver between them."""

from pathlib import Path

from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.staging import Staging
from rbtr_cli.media.writing import open_writer

FILL = "--mask mask.png --method smooth --json"


def copy(source, target, during=lambda: None, **settings):
    """Read and write a clip unchanged, and return the warnings."""
    settings, warnings = MediaSettings(**settings), []
    clip = open_clip(Path(source), settings)
    with (
        Staging(overwrite=True) as staging,
        open_writer(Path(target), clip, staging, warnings.append, settings) as write,
    ):
        for frame in clip.frames():
            write(frame)
            during()
    return " ".join([*clip.notes, *clip.faults, *warnings])


def pixels(name):
    return open_clip(Path(name)).load()[0]
