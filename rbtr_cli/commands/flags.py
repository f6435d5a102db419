"""The arguments and options that all subcommands share."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from rbtr_cli.batch.console import say
from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.axes import check_axes
from rbtr_cli.media.moments import PERIOD, Period, parse_period
from rbtr_cli.media.settings import (
    DEFAULT_CRF,
    DEFAULT_MAX_PIXELS,
    RARER_RAW_FORMATS,
    RAW_FORMATS,
    MediaSettings,
)
from rbtr_cli.media.video.codecs import CHOICES


def offering(*words: str) -> Callable[[str], list[str]]:
    """Tab completion for an option that also takes other values than these."""
    return lambda incomplete: [word for word in words if word.startswith(incomplete)]


def _formats(incomplete: str) -> list[str]:
    from rbtr_cli.media.formats import OUTPUT_SUFFIXES

    return offering("same", *(suffix[1:] for suffix in OUTPUT_SUFFIXES))(incomplete)


Inputs = Annotated[list[str], typer.Argument(metavar="INPUT", help="Files, folders or patterns.")]
OutputName = Annotated[
    str | None,
    typer.Option(
        "-o", "--output", metavar="OUT", help="A file, or a folder if it exists or ends in a slash."
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="EXT",
        autocompletion=_formats,
        help="The suffix of derived names, or 'same' for each input's own.",
    ),
]
Compare = Annotated[
    str | None, typer.Option(metavar="SHEET.png", help="Write a before-and-after sheet; a folder for many.")
]


def option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    """A Typer option under a heading of the help."""
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


_results = functools.partial(option, "Results")
_batch = functools.partial(option, "Batches and limits")
_video = functools.partial(option, "Video")
_tensors = functools.partial(option, "Tensors")


CodecName = Annotated[
    str | None,
    _video(f"One of {', '.join(CHOICES)}.", metavar="NAME", autocompletion=offering(*CHOICES)),
]


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    json: Annotated[bool, _results("Print one JSON object for each input.", "--json")] = False
    report: Annotated[Path | None, _results("Write a .json, .csv or .html report.", metavar="FILE")] = None
    overwrite: Annotated[bool, _results("Replace outputs that exist.", "--overwrite")] = False
    skip_existing: Annotated[bool, _results("Pass over inputs that are done.", "--skip-existing")] = False
    quiet: Annotated[bool, _results("Print only warnings and errors.", "--quiet", "-q")] = False

    recursive: Annotated[bool, _batch("Enter subfolders, and mirror the tree.", "--recursive", "-r")] = False
    jobs: Annotated[
        int | None, _batch("Cores to use; all by default.", "--jobs", "-j", min=1, metavar="N")
    ] = None
    scheduler: Annotated[str | None, _batch("Run the files on a Dask cluster.", metavar="ADDRESS")] = None
    max_pixels: Annotated[int, _batch("Refuse larger frames.", min=1, metavar="N")] = DEFAULT_MAX_PIXELS
    max_memory: Annotated[
        float | None, _batch("Memory to count on; what is free by default.", metavar="GB")
    ] = None

    sequence: Annotated[bool, _video("A folder is one clip of numbered frames.", "--sequence")] = False
    frames: Annotated[
        str | None, _video("Take frames A to B-1, counted from 0, or seconds: 2s:4.5s.", metavar="A:B")
    ] = None
    size: Annotated[str | None, _video("The frame size of raw .yuv.", metavar="WxH")] = None
    pix_fmt: Annotated[
        str | None,
        _video(
            f"Of raw .yuv: {', '.join(RAW_FORMATS)} and others.",
            metavar="NAME",
            autocompletion=offering(*RAW_FORMATS),
        ),
    ] = None
    fps: Annotated[str | None, _video("The frame rate, such as 25 or 30000/1001.", metavar="RATE")] = None
    crf: Annotated[int, _video("The loss of a lossy codec, 0 to 51.", min=0, max=51, metavar="N")] = (
        DEFAULT_CRF
    )

    def __post_init__(self) -> None:
        if self.overwrite and self.skip_existing:
            raise RbtrError("--overwrite and --skip-existing contradict each other; give one")
        if self.max_memory is not None and not 0 < self.max_memory < 1e9:
            raise RbtrError(f"--max-memory is {self.max_memory}; give a positive number of gigabytes")

    def media(self) -> MediaSettings:
        frames = None if self.frames is None else _parse_frames(self.frames)
        return MediaSettings(
            size=None if self.size is None else _parse_size(self.size),
            pix_fmt=None if self.pix_fmt is None else _parse_pix_fmt(self.pix_fmt),
            fps=None if self.fps is None else _parse_fps(self.fps),
            frames=frames if isinstance(frames, range) else None,
            period=frames if isinstance(frames, Period) else None,
            crf=self.crf,
            max_pixels=self.max_pixels,
        )


@dataclass(frozen=True, kw_only=True)
class TensorFlags:
    axes: Annotated[
        str | None,
        _tensors("One for each axis: y, x, z in space, t time, c bands, n any other.", metavar="LETTERS"),
    ] = None
    variable: Annotated[str | None, _tensors("Which array of a .mat file.", metavar="NAME")] = None

    def __post_init__(self) -> None:
        if self.axes is not None:
            check_axes(self.axes)


def subcommand(function: Callable[..., None]) -> Callable[..., None]:
    """Let a subcommand take groups of options as dataclasses, whose fields become its flags.

    An `RbtrError` that reaches here is a wrong call, since the runner keeps those of single inputs.
    """
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        field for name, parameter in own.items() for field in fields.get(name, {name: parameter}).values()
    ]

    @functools.wraps(function)
    def call(**values: Any) -> None:
        try:
            for name, group in groups.items():
                values[name] = group(**{field: values.pop(field) for field in fields[name]})
            function(**values)
        except RbtrError as error:
            say("error", str(error))
            raise typer.Exit(2) from None

    call.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


def _parse_size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,8})[xX×]([1-9]\d{0,8})", text)):
        raise RbtrError(f"--size is {text!r}; give width and height, such as 352x288")
    return int(match[1]), int(match[2])


def _parse_pix_fmt(text: str) -> str:
    for name in (text.lower(), text.lower() + "le"):
        if name in RAW_FORMATS + RARER_RAW_FORMATS:
            return name
    raise RbtrError(f"--pix-fmt is {text!r}; use one of {', '.join(RAW_FORMATS + RARER_RAW_FORMATS)}")


def _parse_fps(text: str) -> Fraction:
    well_formed = re.fullmatch(r"\d{1,9}(\.\d{1,6}|/[1-9]\d{0,8})?", text)
    if not well_formed or not Fraction(1, 1000) <= Fraction(text) <= 1000:
        raise RbtrError(f"--fps is {text!r}; give a rate from 0.001 to 1000, such as 25 or 30000/1001")
    return Fraction(text)


def _parse_frames(text: str) -> range | Period:
    match = re.fullmatch(PERIOD, text)
    if not match or not (span := parse_period(*match.groups())):
        raise RbtrError(
            f"--frames is {text!r}; give A:B with A below B, such as 0:100, 50: or :10, or 2s:4.5s in seconds"
        )
    return span
