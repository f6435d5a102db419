"""What the user has said is missing. Free of NumPy, so that a wrong call is refused at once."""

import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.moments import MOMENT, PERIOD, Moment, Period, parse_moment, parse_period
from rbtr_cli.options import Kind, Tracker, check_model, check_sensitivity

_EVERY_FRAME = range(sys.maxsize)
_BOX = re.compile(rf"(-?\d{{1,9}}),(-?\d{{1,9}}),(\d{{1,9}}),(\d{{1,9}})(?:@{PERIOD})?")

# "alpha", "nan" or "nodata"; a colour of 8 bits a channel; or a number.
Marker = str | tuple[int, ...] | float


@dataclass(frozen=True)
class Box:
    """A rectangle in displayed pixels. `frames` count from the start of the file, whatever part is read."""

    left: int
    top: int
    width: int
    height: int
    frames: range | Period = _EVERY_FRAME

    @classmethod
    def parse(cls, text: str, flag: str = "--box") -> Self:
        if match := _BOX.fullmatch(text.replace(" ", "")):
            left, top, width, height = map(int, match.groups()[:4])
            if width and height and (frames := parse_period(match[5], match[6])):
                return cls(left, top, width, height, frames)
        raise RbtrError(
            f"{flag} is {text!r}; give left, top, width and height in whole pixels, such as 10,20,200,50, "
            "or 10,20,200,50@0:100 for frames 0 to 99, or @0.4s:1.2s in seconds"
        )

    @property
    def area(self) -> tuple[slice, slice]:
        """The rows and columns of the part that lies in a picture."""
        return (
            slice(max(self.top, 0), max(self.top + self.height, 0)),
            slice(max(self.left, 0), max(self.left + self.width, 0)),
        )

    def placed(self, width: int, height: int, flag: str = "--box") -> Self:
        """In a picture of this size. If it would lie outside, what is negative counts from the far side."""
        box = self
        if self.left + self.width <= 0 or self.top + self.height <= 0:
            left, top = self.left + width * (self.left < 0), self.top + height * (self.top < 0)
            box = replace(self, left=left, top=top)
        (box if box._is_inside(width, height) else self).check_inside(width, height, flag)
        return box

    def _is_inside(self, width: int, height: int) -> bool:
        rows, columns = self.area
        return bool(range(height)[rows] and range(width)[columns])

    def check_inside(self, width: int, height: int, flag: str = "--box") -> None:
        if not self._is_inside(width, height):
            raise RbtrError(
                f"it is {width}×{height}, so {flag} {self} lies outside it; give left, top, width, height"
            )

    def __str__(self) -> str:
        return f"{self.left},{self.top},{self.width},{self.height}"


@dataclass(frozen=True)
class Detection:
    """What to search for, and where. Each box is searched by itself; without any, all is."""

    kind: Kind
    sensitivity: float = 1.0
    within: tuple[Box, ...] = ()

    def __post_init__(self) -> None:
        check_sensitivity(self.sensitivity)


@dataclass(frozen=True)
class Mark:
    """A seed as it was typed: a box or a mask file, and its frame. None is the first that is read."""

    place: Box | Path
    frame: Moment | None

    @classmethod
    def parse(cls, text: str) -> Self:
        place, _, frame = text.rpartition("@")
        names_a_file = Path(text).suffix[1:].isalnum() and not re.fullmatch(r"[\d.:s]*", frame)
        if names_a_file or "@" not in text:  # Such as thing@2x.png.
            place, frame = text, ""
        is_box = bool(re.fullmatch(r"[\d\s.,+-]*", place))
        box = _BOX.fullmatch(place.replace(" ", ""))
        if (place != text and not re.fullmatch(MOMENT, frame)) or (is_box and not box):
            raise RbtrError(
                f"the seed is {text!r}; give left, top, width and height in whole pixels, or a mask file, "
                "then @ and one frame counted from 0, or seconds, such as 10,20,200,50@0 or thing.png@1.5s"
            )
        if box and not (int(box[3]) and int(box[4])):
            raise RbtrError(
                f"the seed {text} is empty; give left, top, width and height, such as 10,20,200,50@0"
            )
        return cls(Box.parse(place) if box else Path(place), parse_moment(frame) if frame else None)


@dataclass(frozen=True)
class Tracking:
    """What to follow, with what, and whether its shadow too."""

    marks: tuple[Mark, ...]
    tracker: Tracker = Tracker.MOTION
    model: str | None = None
    shadow: bool = False

    def __post_init__(self) -> None:
        check_model(self.tracker, self.model)
        if self.model and Path(self.model).is_dir():  # A cluster's workers are in other folders.
            object.__setattr__(self, "model", str(Path(self.model).absolute()))

    @property
    def by_role(self) -> dict[str, Mark]:
        """The marks, by the names that their files have among a job's partners."""
        several = len(self.marks) > 1
        return {"seed" + f" #{place}" * several: mark for place, mark in enumerate(self.marks, 1)}

    @property
    def files(self) -> dict[str, Path]:
        return {role: mark.place for role, mark in self.by_role.items() if isinstance(mark.place, Path)}


def parse_marker(text: str) -> Marker:
    word = text.strip().lower()
    if word in ("alpha", "nan", "nodata"):
        return word
    if re.fullmatch(r"#?[0-9a-f]{6}", word) and not re.fullmatch(r"[1-9][0-9]{5}", word):
        return tuple(bytes.fromhex(word.removeprefix("#")))
    if re.fullmatch(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)", word):
        return int(word) if word.lstrip("+-").isdigit() and len(word) < 22 else float(word)
    raise RbtrError(f"--missing is {text!r}; give alpha, nan, nodata, a number or a colour such as '#ff00ff'")


@dataclass(frozen=True, kw_only=True)
class Damage:
    """`markers` are from --missing, `boxes` from --box and `detection` from --detect. The rest are flags.

    more_detections: from each further --detect. tracking: from --track.
    """

    mask: Path | None = None
    boxes: tuple[Box, ...] = ()
    markers: tuple[Marker, ...] = ()
    detection: Detection | None = None
    tracking: Tracking | None = None
    sample_rate: float | None = None
    seed: int = 0
    per_channel: bool = False
    invert_mask: bool = False
    grow: int = 0
    translucent: bool = False
    more_detections: tuple[Detection, ...] = ()
    enclosed: bool = False
    noise: float = 0.0
    translucent_grey: bool = False

    def __post_init__(self) -> None:
        if not (self.flags or self.noise):
            raise RbtrError(
                "say what is missing with --mask, --box, --track, --missing, --detect or --sample-rate"
            )
        if self.sample_rate is not None and len(self.flags) > 1:
            raise RbtrError(
                f"--sample-rate stands alone, as it needs a clean input; drop it or {self.flags[0]}"
            )
        if self.translucent_grey and (not self.mask or self.invert_mask):
            raise RbtrError(
                "--translucent-grey reads the shades of a --mask; give one, without --invert-mask"
            )
        if self.sample_rate is not None and self.translucent:
            raise RbtrError("--sample-rate hides pixels wholly, so nothing shows through; drop --translucent")
        if self.sample_rate is not None and not 0 < self.sample_rate <= 1:
            raise RbtrError(f"--sample-rate is {self.sample_rate:g}; give a share in (0, 1], such as 0.2")
        if self.sample_rate is not None and self.enclosed:
            raise RbtrError(
                "--sample-rate scores all that it hides, so --enclosed cannot leave any; drop one"
            )

    @property
    def detections(self) -> tuple[Detection, ...]:
        return (self.detection, *self.more_detections) if self.detection else self.more_detections

    @property
    def reads_infrared(self) -> bool:
        return any(detection.kind is Kind.INFRARED for detection in self.detections)

    @property
    def files(self) -> dict[str, Path]:
        """The mask and the seeds, as a job's partners."""
        return ({"mask": self.mask} if self.mask else {}) | (self.tracking.files if self.tracking else {})

    @property
    def may_be_translucent(self) -> bool:
        is_told = self.translucent or self.translucent_grey
        return is_told or any(one.kind.may_be_translucent for one in self.detections)

    @property
    def flags(self) -> list[str]:
        """The sources that were given."""
        given = {
            "--mask": self.mask,
            "--box": self.boxes,
            "--track": self.tracking,
            "--missing": self.markers,
            "--detect": self.detections,
            "--sample-rate": self.sample_rate is not None,
        }
        return [flag for flag, value in given.items() if value]
