"""`rbtr complete`: fill in the missing pixels."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rbtr_cli.commands.damage_flags import DamageFlags, SearchFlags, TrackerFlags
from rbtr_cli.commands.flags import (
    CodecName,
    Compare,
    Format,
    Inputs,
    OutputName,
    SharedOptions,
    TensorFlags,
    offering,
    option,
)
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import WITH_TENSORS
from rbtr_cli.media.tensors import is_tensor
from rbtr_cli.media.video.codecs import parse_codec
from rbtr_cli.methods.entry import Method
from rbtr_cli.methods.parameters import Value, assignments
from rbtr_cli.methods.table import DEFAULT, METHODS, find_method
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import Preset, Tune, TvOptions

_tv = partial(option, "The method's parameters; the defaults are rbtr-tv's")
_PAPER = TvOptions()


@dataclass(frozen=True, kw_only=True)
class ParameterFlags:
    assigned: Annotated[
        list[str] | None,
        _tv(
            "Any parameter of the method; may be repeated.", "--set", metavar="NAME=VALUE", show_default=False
        ),
    ] = None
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

    def given(self, entry: Method | None) -> Mapping[str, Value]:
        flags = {"lambda" if name == "tv_weight" else name: value for name, value in vars(self).items()}
        texts = flags.pop("assigned") or []
        flags = {name: value for name, value in flags.items() if value is not None}
        given = assignments([*texts, *(f"{name}={value}" for name, value in flags.items())])
        if entry is None:
            return given
        if foreign := next((name for name in flags if not entry.parameter(name)), None):
            names = ", ".join(one.name for one in entry.parameters) or "none"
            raise RbtrError(
                f"{entry.name} has no parameter {foreign} (it has {names}); "
                f"drop --{foreign.replace('_', '-')}, or use --method rbtr-tv"
            )
        return entry.checked(given)


def complete(
    inputs: Inputs,
    marks: DamageFlags,
    output: OutputName = None,
    suffix: Format = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="One of those below, or FILE.py:FUNCTION.",
            autocompletion=offering(*METHODS),
            show_default=f"{DEFAULT.name}; low-rank for tensors",
        ),
    ] = None,
    preset: Annotated[Preset, typer.Option(help="Time against quality.")] = Preset.BALANCED,
    tune: Annotated[
        Tune, typer.Option(help="Fill for the eye, with texture and grain, or for the least squared error.")
    ] = Tune.VISUAL,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="CLEAN", help="A clean file, or a folder of them, to score against."),
    ] = None,
    compare: Compare = None,
    history: Annotated[
        str | None,
        typer.Option(metavar="FILE.csv", help="Write a row for each iteration; a folder for many."),
    ] = None,
    *,
    search: SearchFlags,
    tracker: TrackerFlags,
    tensor: TensorFlags,
    tuning: ParameterFlags,
    shared: SharedOptions,
    codec: CodecName = None,
) -> None:
    """Fill in the missing pixels of pictures and clips, or entries of tensors.

    Say what is missing with one or more of the options in the first group, or brush over it
    with `rbtr paint`. Nothing else is changed.

      rbtr complete photo.png --mask scratches.png -o restored.png
      rbtr complete clip.mp4 --box 20,20,160,60
      rbtr complete clip.mp4 --track 310,80,90,200@0
      rbtr complete scans/ --detect dust -o clean/
    """
    from rbtr_cli.commands.running import Output, run, sheet_outputs

    damage = marks.damage(search, tracker)
    is_open = method is None and any(is_tensor(Path(name), tensor.axes) for name in inputs)
    entry = None if is_open else find_method(method or DEFAULT)  # Else each file's axes choose it.
    parameters = tuning.given(entry)
    if entry:
        entry.check_noise(damage.noise)
    codec = None if codec is None else parse_codec(codec)
    outputs = [
        Output(output, "completed", allowed=WITH_TENSORS, format=suffix, codec=codec),
        *sheet_outputs(compare),
    ]
    if history is not None:
        if entry:
            entry.check_history()
        outputs.append(Output(history, "history", ".csv", (".csv",), key="history"))
    work = Deferred("restore", damage=damage, method=method, preset=preset, tune=tune, parameters=parameters)
    partners = {**damage.files, "reference": reference}
    run("complete", work, inputs, outputs, shared, tensor, partners=partners, infrared=damage.reads_infrared)
