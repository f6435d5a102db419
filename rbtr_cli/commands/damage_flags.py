"""The options that say which pixels are missing."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from rbtr_cli.batch.console import say
from rbtr_cli.commands.flags import offering, option
from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.damage import Box, Damage, Detection, Mark, Tracking, parse_marker
from rbtr_cli.options import DEFAULT_MODEL, Kind, Tracker

_missing = partial(option, "What is missing")
_search = partial(option, "The search")
_tracking = partial(option, "Tracking")
Shadow = Annotated[bool, _tracking("Also take the shadow or reflection that the thing casts.", "--shadow")]


@dataclass(frozen=True, kw_only=True)
class SearchFlags:
    sensitivity: Annotated[float | None, _search("More finds more.", metavar="S", show_default="1")] = None
    within: Annotated[
        list[str] | None,
        _search(
            "Search only here. With it, overlay finds subtitles. May be repeated.", metavar="X,Y,W,H[@A:B]"
        ),
    ] = None

    def detection(self, kind: Kind | None) -> Detection | None:
        if kind is None:
            if given := [name for name, value in vars(self).items() if value is not None]:
                raise RbtrError(f"--{given[0]} belongs to a search; add --detect KIND, or drop it")
            return None
        within = tuple(dict.fromkeys(Box.parse(area, "--within") for area in self.within or ()))
        return Detection(kind, 1.0 if self.sensitivity is None else self.sensitivity, within)


@dataclass(frozen=True, kw_only=True)
class TrackerFlags:
    tracker: Annotated[
        Tracker, _tracking("sam2 is slower and surer. It needs the extra sam, and downloads a model.")
    ] = Tracker.MOTION
    model: Annotated[
        str | None,
        _tracking(
            "For sam2: a name on Hugging Face, or a folder.", metavar="NAME", show_default=DEFAULT_MODEL
        ),
    ] = None

    def tracking(self, seeds: list[str] | None, *, shadow: bool) -> Tracking | None:
        if not seeds and self != TrackerFlags():
            raise RbtrError("--tracker and --model belong to tracking; add --track SEED@FRAME, or drop them")
        if not seeds and shadow:
            raise RbtrError("--shadow takes what a followed thing casts; add --track SEED@FRAME, or drop it")
        marks = tuple(dict.fromkeys(map(Mark.parse, seeds or ())))
        return Tracking(marks, self.tracker, self.model, shadow) if marks else None


@dataclass(frozen=True, kw_only=True)
class DamageFlags:
    mask: Annotated[
        list[Path] | None,
        _missing("A picture, a clip or a folder of masks. White is missing.", metavar="FILE|DIR"),
    ] = None
    box: Annotated[
        list[str] | None,
        _missing(
            "Left, top, width and height; in frames A to B-1, in seconds such as @0.4s:1.2s, or in all. "
            "--box=-75,-35,72,32 counts from the far corner. May be repeated.",
            metavar="X,Y,W,H[@A:B]",
        ),
    ] = None
    track: Annotated[
        list[str] | None,
        _missing(
            "A thing that moves: a rough box X,Y,W,H or a mask file, on one frame, such as @12 or @0.5s. "
            "May be repeated.",
            metavar="SEED@FRAME",
        ),
    ] = None
    shadow: Shadow = False
    missing: Annotated[
        list[str] | None,
        _missing(
            "What bears a mark: alpha, nan, nodata, a number or '#ff00ff'. May be repeated.",
            metavar="MARK",
            autocompletion=offering("alpha", "nan", "nodata"),
        ),
    ] = None
    detect: Annotated[
        list[Kind] | None,
        _missing(
            "What a search finds: dust, impulse, overlay, spots or infrared. May be repeated.", metavar="KIND"
        ),
    ] = None
    sample_rate: Annotated[
        float | None, _missing("Keep this share of a clean input, and score the result.", metavar="R")
    ] = None
    seed: Annotated[int, _missing("Of the --sample-rate draw.", min=0, metavar="S")] = 0
    per_channel: Annotated[bool, _missing("Each channel has its own mask.", "--per-channel")] = False
    invert_mask: Annotated[
        bool, _missing("Swap missing and known; with --mask, in that alone.", "--invert-mask")
    ] = False
    enclosed: Annotated[
        bool, _missing("Leave alone what is missing and touches the border.", "--enclosed")
    ] = False
    translucent: Annotated[
        bool, _missing("The scene shows through what is marked: undo the blend.", "--translucent")
    ] = False
    translucent_grey: Annotated[
        bool, _missing("Only what is light grey in --mask is translucent.", "--translucent-grey")
    ] = False
    grow: Annotated[int, _missing("Widen what is missing by N pixels.", min=0, metavar="N")] = 0
    noise: Annotated[
        float,
        _missing(
            "Clean the known values too: their noise's standard deviation, in their units.", metavar="SIGMA"
        ),
    ] = 0.0

    def damage(self, search: SearchFlags, tracker: TrackerFlags) -> Damage:
        flags = dict(vars(self))
        boxes = tuple(map(Box.parse, flags.pop("box") or ()))
        markers = tuple(map(parse_marker, flags.pop("missing") or ()))
        kind, *more = dict.fromkeys(flags.pop("detect") or [None])
        *dropped, mask = flags.pop("mask") or [None]
        if dropped:  # No error, as a script may rely on overriding it.
            say("warning", f"only the last --mask counts; to use {dropped[0]} too, join it with {mask}")
        flags["tracking"] = tracker.tracking(flags.pop("track"), shadow=flags.pop("shadow"))
        detection = search.detection(kind)
        flags["more_detections"] = tuple(map(search.detection, more))
        return Damage(mask=mask, boxes=boxes, markers=markers, detection=detection, **flags)
