"""The options that say which pixels are missing."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

from rbtr_cli.batch.console import say
from rbtr_cli.commands.flags import offering, option
from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.damage import Box, Damage, Detection, parse_marker
from rbtr_cli.options import Kind

Value = TypeVar("Value")

_missing = partial(option, "What is missing")
_search = partial(option, "The search")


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
class DamageFlags:
    mask: Annotated[
        list[Path] | None,
        _missing("A picture, a clip or a folder of masks. White is missing.", metavar="FILE|DIR"),
    ] = None
    box: Annotated[
        list[str] | None,
        _missing(
            "Left, top, width and height; in frames A to B-1, or in all. May be repeated.",
            metavar="X,Y,W,H[@A:B]",
        ),
    ] = None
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
        _missing("What a search finds: dust, impulse, overlay or infrared.", metavar="KIND"),
    ] = None
    sample_rate: Annotated[
        float | None, _missing("Keep this share of a clean input, and score the result.", metavar="R")
    ] = None
    seed: Annotated[int, _missing("Of the --sample-rate draw.", min=0, metavar="S")] = 0
    per_channel: Annotated[bool, _missing("Each channel has its own mask.", "--per-channel")] = False
    invert_mask: Annotated[
        bool, _missing("Swap missing and known; with --mask, in that alone.", "--invert-mask")
    ] = False
    grow: Annotated[int, _missing("Widen what is missing by N pixels.", min=0, metavar="N")] = 0

    def damage(self, search: SearchFlags) -> Damage:
        flags = dict(vars(self))
        boxes = tuple(map(Box.parse, flags.pop("box") or ()))
        markers = tuple(map(parse_marker, flags.pop("missing") or ()))
        kind = _only(flags.pop("detect"), "--detect", "run one search after the other")
        *dropped, mask = flags.pop("mask") or [None]
        if dropped:  # No error, as a script may rely on overriding it.
            say("warning", f"only the last --mask counts; to use {dropped[0]} too, join it with {mask}")
        detection = search.detection(kind)
        return Damage(mask=mask, boxes=boxes, markers=markers, detection=detection, **flags)


def _only(values: list[Value] | None, flag: str, remedy: str) -> Value | None:
    """--box and --missing add up, so these must not seem to while all but the last are dropped."""
    if values and len(set(values)) > 1:
        raise RbtrError(f"{flag} may be given only once; {remedy}")
    return values[0] if values else None
