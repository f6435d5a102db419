"""`rbtr track`: follow a marked thing through a clip, and write its mask."""

from typing import Annotated

import typer

from rbtr_cli.commands.damage_flags import Shadow, TrackerFlags
from rbtr_cli.commands.flags import Compare, Format, OutputName, SharedOptions
from rbtr_cli.operations.job.deferred import Deferred


def track(
    clip: Annotated[
        str, typer.Argument(metavar="CLIP", help="A clip, or with --sequence a folder of frames.")
    ],
    seeds: Annotated[
        list[str],
        typer.Argument(
            metavar="SEED@FRAME", help="A rough box X,Y,W,H or a mask file, and its frame from 0."
        ),
    ],
    output: OutputName = None,
    suffix: Format = None,
    compare: Compare = None,
    *,
    shadow: Shadow = False,
    tracker: TrackerFlags,
    shared: SharedOptions,
) -> None:
    """Follow a marked thing through a clip, and write its mask.

    Mark it once, on any frame. More seeds mark more things, or correct one. Give the mask to
    `rbtr complete --mask`, or do both at once with `rbtr complete --track`.

      rbtr track clip.mp4 310,80,90,200@0 --compare sheet.png
      rbtr track clip.mp4 walker.png@12 400,90,80,190@60 -o walker.mkv
    """
    from rbtr_cli.commands.running import Output, run, sheet_outputs

    tracking = tracker.tracking(seeds, shadow=shadow)
    assert tracking
    outputs = [Output(output, "mask", format=suffix), *sheet_outputs(compare)]
    run("track", Deferred("track", tracking=tracking), [clip], outputs, shared, partners=tracking.files)
