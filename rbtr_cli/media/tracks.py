"""What a video file holds beside its frames."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Self

from rbtr_cli.media.timing import Jump, later_timecode


class Track(NamedTuple):
    """An audio or subtitle stream. codec is None where there is no decoder for it.

    is_edited: an edit list hides more of it than the run-up of its codec.
    """

    stream: int
    kind: str
    codec: str | None
    language: str | None
    is_edited: bool = False
    start: Fraction = Fraction(0)


class Attachment(NamedTuple):
    """A font or other file."""

    name: str
    mime_type: str
    data: bytes


@dataclass(frozen=True, kw_only=True)
class Tracks:
    """Times are seconds on the file's clock, with its `jumps` closed. `length` is set for a part of a file.

    origin: the time at which the output begins. video: the index of the frames' own stream.
    tags, video_tags: those of the file and of that stream which say something of the content.
    mastering: the HDR display's red, green, blue and white as x and y, then its least and most light.
    light_levels: MaxCLL and MaxFALL.
    """

    path: Path
    video: int
    origin: Fraction
    first_frame: Fraction
    length: Fraction | None = None
    jumps: tuple[Jump, ...] = ()
    streams: tuple[Track, ...] = ()
    chapters: tuple[tuple[Fraction, Fraction], ...] = ()
    timecode: str | None = None
    attachments: tuple[Attachment, ...] = field(default=(), repr=False)
    tags: Mapping[str, str] = field(default_factory=dict)
    video_tags: Mapping[str, str] = field(default_factory=dict)
    mastering: tuple[float, ...] = ()
    light_levels: tuple[int, ...] = ()

    @property
    def lead(self) -> Fraction:
        """The seconds before the first frame."""
        return self.first_frame - self.origin

    @property
    def timed_names(self) -> list[str]:
        """What is tied to the times of the frames, as a warning names it."""
        kinds = {track.kind for track in self.streams}
        held = {
            "audio": "audio" in kinds,
            "subtitles": "subtitle" in kinds,
            "chapters": self.chapters,
            "timecode": self.timecode,
        }
        return [f"the {name}" for name, is_held in held.items() if is_held]

    @property
    def names(self) -> list[str]:
        held = {
            "attachments": self.attachments,
            "tags": self.tags or self.video_tags,
            "HDR mastering data": self.mastering or self.light_levels,
        }
        return self.timed_names + [f"the {name}" for name, is_held in held.items() if is_held]

    def part(self, start: Fraction, length: Fraction, fps: Fraction) -> Self:
        """For the frames from `start` seconds after the first."""
        begin = self.first_frame + start
        chapters = tuple(span for span in self.chapters if span[1] > begin and span[0] < begin + length)
        timecode = self.timecode and later_timecode(self.timecode, round(start * fps), fps)
        return replace(
            self, timecode=timecode, origin=begin, first_frame=begin, length=length, chapters=chapters
        )

    def untimed(self) -> Self:
        """What is still true at another frame rate."""
        return replace(self, origin=self.first_frame, length=None, streams=(), chapters=(), timecode=None)
