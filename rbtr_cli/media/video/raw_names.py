"""What the name of a raw .yuv file says of it, as in Kimono_1920x1080_24_10bit_444.yuv."""

import re
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "qvga": (320, 240),
    "sif": (352, 240),
    "cif": (352, 288),
    "vga": (640, 480),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
_SIZE = r"(?<!\d)([1-9]\d{0,5})[x×]([1-9]\d{0,5})(?!\d)"
_NAMED_SIZE = rf"(?<![a-z\d])({'|'.join(NAMED_SIZES)})(?![a-z])"
_NTSC = {"23.976": 24, "23.98": 24, "2398": 24, "29.97": 30, "2997": 30, "59.94": 60, "5994": 60}
_USUAL_RATES = "|".join([*map(re.escape, _NTSC), "15|20|24|25|30|48|50|60|100|120"])
_PACKED = {"yuy2": "yuyv422", "yuyv": "yuyv422", "uyvy": "uyvy422", "p010": "p010le", "p016": "p016le"}
_MATRICES = {"601": "smpte170m", "709": "bt709", "2020": "bt2020nc"}


class Named(NamedTuple):
    """None where the name is silent. size is (width, height). pix_fmt may be one that cannot be read."""

    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: Fraction | None = None
    matrix: str | None = None
    colour_range: str | None = None


def read_name(path: Path) -> Named:
    if path.suffix.lower() != ".yuv":
        return Named()
    stem, size = path.stem.lower(), None
    if match := re.search(_SIZE, stem) or re.search(_NAMED_SIZE, stem):
        size = NAMED_SIZES.get(match[1]) or (int(match[1]), int(match[2]))
        stem = f"{stem[: match.start()]}/{stem[match.end() :]}"  # So that its digits mean nothing else.
    rate = _word(stem, r"p?([1-9]\d{0,3}(?:\.\d{1,3})?)[-_]?(?:fps|hz)", r"fps([1-9]\d{0,2})")
    rate = rate or _word(stem.replace("/", " /"), rf"/[-_@p]?({_USUAL_RATES})p?")  # Just after the size.
    return Named(
        size,
        _pix_fmt(stem),
        Fraction(1000 * _NTSC[rate], 1001) if rate in _NTSC else Fraction(rate) if rate else None,
        _MATRICES.get(_word(stem, r"(?:bt|rec)[-_.]?(601|709|2020)(?:nc)?", "(709)")),
        "pc" if _word(stem, r"(full[-_]?range|yuvj4\w*)") else None,
    )


def disagreements(path: Path, size: tuple[int, int], pix_fmt: str) -> str:
    """In words, where a file is not what its name says."""
    named = read_name(path)
    pairs = [(named.size and "{}x{}".format(*named.size), "{}x{}".format(*size)), (named.pix_fmt, pix_fmt)]
    return ", and ".join(f"{said}, not {taken}" for said, taken in pairs if said not in (None, taken))


def _pix_fmt(stem: str) -> str | None:
    if packed := _word(stem, r"(nv\d\d|yv\d\d|p[024]1[026]|yuy2|yuyv|uyvy|yvyu|v210|y[24]1[026])(?:le|422)?"):
        return _PACKED.get(packed, packed)
    planar = r"(?:yuvj?|[ip])?(4[0-4][0-4])"
    chroma = _word(stem, planar + r"(?:p?(?:8|9|1[0246])(?:[lb]e|b|bits?)?|p)?")
    chroma = chroma if chroma in ("400", "410", "411", "420", "422", "440", "444") else ""
    # A first word is the title, whatever it spells.
    other = _word(stem, r"(?<=.)(gr[ae]y|y800|rgb|gbr)(?:p|p?\d\d(?:le)?)?")
    depth = r"(8|9|1[0246])"
    bits = _word(
        stem, rf"p?{depth}[-_]?(?:bits?|bpp|b|[lb]e)", rf"(?:\w*4[0-4][0-4]p?|gr[ae]y|p){depth}[a-z]*"
    )
    if not (chroma or other or bits):
        return None
    is_grey = chroma == "400" or other in ("gray", "grey", "y800")
    ending = f"{bits}{'be' if f'{bits}be' in stem else 'le'}" if bits not in ("", "8") else ""
    return ("gray" if is_grey else other or f"yuv{chroma or 420}p") + ending


def _word(stem: str, *patterns: str) -> str:
    """The group of the first pattern that is a whole word of the name."""
    found = (re.search(rf"(?<![a-z\d]){pattern}(?![a-z\d])", stem) for pattern in patterns)
    return next((match[1] for match in found if match), "")
