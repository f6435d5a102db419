"""Speak up when what is missing cannot be what was meant, and name the flag that helps."""

from collections.abc import Iterable, Iterator

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.media import masks
from rbtr_cli.media.clip import Clip
from rbtr_cli.media.depth import white
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.damage.sources import Damaged
from rbtr_cli.operations.job import Job

_WIDEST_RING = 16
_USUAL_NODATA = (-999, -9999, -32767, -32768, -99999, -999999, -(2**31), 1 - 2**31)
_BEYOND_MEASURE = 1e30


def checked(job: Job, clip: Clip, damage: Damage, frames: Iterable[Damaged]) -> Iterator[Damaged]:
    """Pass the frames on."""
    anything_known = anything_missing = False
    for number, damaged in enumerate(frames, 1):
        frame, missing, ignored, _ = damaged
        if not anything_known and not masks.union([missing, ignored]).all():
            anything_known = True
            if damage.flags == ["--mask"] and masks.looks_inverted(missing):
                job.warn(
                    f"most of the picture is missing, so the mask looks inverted; if it is, {_flip(damage)}"
                )
        if not anything_known and number == clip.count:
            raise RbtrError(_nothing_known(job, damage, damaged))
        if not anything_missing and missing.any():
            anything_missing = True
            if frame.alpha is not None and damage.sample_rate is None:
                _check_alpha(job, damage, frame.alpha, masks.whole_pixels(missing))
            if clip.dtype.kind in "if" and damage.sample_rate is None:
                _check_undeclared_nodata(job, damaged)
        yield damaged
    if not (anything_missing or damage.noise or damage.detections):  # A search gives its own advice.
        job.warn(f"nothing is missing, so the output equals the input{_why_nothing(clip, damage)}")


def _flip(damage: Damage) -> str:
    return "drop --invert-mask" if damage.invert_mask else "pass --invert-mask"


def _nothing_known(job: Job, damage: Damage, damaged: Damaged) -> str:
    if damaged.ignored is not None and not damage.enclosed:
        return (
            "all that is not missing is transparent, nodata or NaN, so no pixel is known; "
            "leave some real data unmarked"
        )
    if damage.sample_rate:
        return "this choice leaves no pixel known; raise --sample-rate"
    if damage.flags == ["--mask"] and not damage.grow:
        mask = job.partners["mask"]
        return f"the mask {mask} leaves no pixel known; white is missing, so mend it or {_flip(damage)}"
    if damage.flags == ["--missing"] and not (damage.grow or damage.invert_mask):
        return "every pixel bears a mark of --missing, so no pixel is known to fill from; leave this file out"
    flags = damage.flags + ["--invert-mask"] * damage.invert_mask + ["--grow"] * bool(damage.grow)
    return f"{' with '.join(flags)} leaves no pixel known; mark less of it"


def _why_nothing(clip: Clip, damage: Damage) -> str:
    if damage.enclosed:
        return "; --enclosed leaves alone all that touches the border"
    if damage.invert_mask:
        return "; --invert-mask swaps missing and known"
    if damage.mask:
        return "; in a mask, white is missing"
    for marker in damage.markers:
        if isinstance(marker, tuple):
            return f"; no pixel is exactly the colour #{bytes(marker).hex()}"
        if not isinstance(marker, str):
            where = " in all channels (see --per-channel)" * (clip.shape[3] > 1 and not damage.per_channel)
            return f"; its samples are {clip.dtype}, and no pixel is {marker}{where}"
    if damage.markers:
        absent = {"alpha": "less than half opaque", "nan": "NaN", "nodata": "nodata"}
        return f"; no pixel is {' or '.join(absent[str(marker)] for marker in damage.markers)}"
    if damage.flags == ["--box"]:
        return "; no --box holds for these frames, which count from the start of the file"
    return ""


def _check_undeclared_nodata(job: Job, damaged: Damaged) -> None:
    """A stand-in such as -9999 that the file does not declare is believed, and drags the fill along."""
    frame, missing, ignored, _ = damaged
    known = ~np.atleast_3d(masks.union([missing, ignored]))
    pixels = frame.pixels
    lowest, highest = pixels.min(where=known, initial=0), pixels.max(where=known, initial=0)
    value = highest if float(highest) > _BEYOND_MEASURE else lowest
    if abs(float(value)) < _BEYOND_MEASURE and float(value) not in _USUAL_NODATA:
        return
    rest = known & (pixels != value)
    nearer = pixels > value / 2 if value > 0 else pixels < value / 2
    if rest.any() and not (rest & nearer).any():  # Real data that is clipped leads up to its limit.
        job.warn(
            f"{value!s} looks like nodata, but the file does not declare it, so the fill may draw on it; "
            f"add --missing={value!s} to fill that too"
        )


def _check_alpha(job: Job, damage: Damage, alpha: np.ndarray, missing: np.ndarray) -> None:
    if "alpha" not in damage.markers:
        if hidden := np.count_nonzero(alpha[missing] == 0):
            job.warn(
                f"{hidden} of the missing pixels are transparent, and stay invisible; "
                "add --missing alpha to fill all that is transparent and make it opaque"
            )
        return
    translucent = alpha < white(alpha.dtype)
    width = 0
    while width <= _WIDEST_RING and ((missing := grow(inner := missing, 1)) & ~inner & translucent).any():
        width += 1
    if width:
        reach = damage.grow + width if width <= _WIDEST_RING else "N"
        job.warn(f"a translucent ring stays around what is filled; --grow {reach} takes it in")
