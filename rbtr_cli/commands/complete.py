"""`rbtr complete`: fill in the missing pixels."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rbtr_cli.commands.damage_flags import DamageFlags, SearchFlags, TrackerFlags
from rbtr_cli.commands.flags import CodecName, Compare, Format, Inputs, OutputName, SharedOptions, option
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.video.codecs import parse_codec
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import Method, Preset, Tune, TvOptions

_tv = partial(option, "For --method rbtr-tv")
_PAPER = TvOptions()


@dataclass(frozen=True, kw_only=True)
class TvFlags:
    alpha: Annotated[
        str | None, _tv("Weights of the unfoldings: one, or one a mode.", metavar="A,...", show_default="1/N")
    ] = None
    tv_weight: Annotated[
        float | None,
        _tv("Weight of the total variation.", "--lambda", metavar="L", show_default=str(_PAPER.tv_weight)),
    ] = None
    beta: Annotated[
        str | None,
        _tv("The three ADMM penalties.", metavar="B1,B2,B3", show_default=",".join(map(str, _PAPER.beta))),
    ] = None
    depth: Annotated[
        int | None,
        _tv(
            "The paper's d: modes in the rows of an unfolding.",
            "--depth",
            "-d",
            metavar="D",
            show_default="N/2",
        ),
    ] = None
    max_iterations: Annotated[
        int | None,
        _tv("Stop after so many iterations.", metavar="N", show_default=str(_PAPER.max_iterations)),
    ] = None
    tolerance: Annotated[
        float | None, _tv("Stop at this relative change.", metavar="E", show_default=str(_PAPER.tolerance))
    ] = None

    def options(self) -> TvOptions | None:
        """None if no flag was given."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        for name in given.keys() & {"alpha", "beta"}:
            try:
                given[name] = tuple(map(float, given[name].split(",")))
            except ValueError:
                raise RbtrError(f"--{name} is {given[name]!r}; give numbers with commas between") from None
        return TvOptions(**given) if given else None


def complete(
    inputs: Inputs,
    marks: DamageFlags,
    output: OutputName = None,
    suffix: Format = None,
    method: Annotated[
        Method,
        typer.Option(metavar="NAME", help="rb-nonlocal, rbtr-tv (the paper's) or smooth (the quickest)."),
    ] = Method.RB_NONLOCAL,
    preset: Annotated[Preset, typer.Option(help="Time against quality.")] = Preset.BALANCED,
    tune: Annotated[
        Tune, typer.Option(help="Fill for the eye, with texture and grain, or for the least squared error.")
    ] = Tune.VISUAL,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="CLEAN", help="A clean file, or a folder of them, to score against."),
    ] = None,
    compare: Compare = None,
    *,
    search: SearchFlags,
    tracker: TrackerFlags,
    tv: TvFlags,
    shared: SharedOptions,
    codec: CodecName = None,
) -> None:
    """Fill in the missing pixels of pictures and clips.

    Say what is missing with one or more of the options in the first group, or brush over it
    with `rbtr paint`. Nothing else is changed.

      rbtr complete photo.png --mask scratches.png -o restored.png
      rbtr complete clip.mp4 --box 20,20,160,60
      rbtr complete clip.mp4 --track 310,80,90,200@0
      rbtr complete scans/ --detect dust -o clean/
    """
    from rbtr_cli.commands.running import Output, run, sheet_outputs

    damage = marks.damage(search, tracker)
    if tv.options() and method is not Method.RBTR_TV:
        raise RbtrError(f"{method} has none of the parameters of rbtr-tv; add --method rbtr-tv, or drop them")
    codec = None if codec is None else parse_codec(codec)
    outputs = [Output(output, "completed", format=suffix, codec=codec), *sheet_outputs(compare)]
    work = Deferred("restore", damage=damage, method=method, preset=preset, tune=tune, tv=tv.options())
    partners = {**damage.files, "reference": reference}
    run("complete", work, inputs, outputs, shared, partners=partners, infrared=damage.reads_infrared)
