"""`rbtr detect`: find the damage, and write it as a mask."""

from pathlib import Path
from typing import Annotated

import typer

from rbtr_cli.commands.damage_flags import SearchFlags
from rbtr_cli.commands.flags import Compare, Format, Inputs, OutputName, SharedOptions
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import Kind

_ONE_PICTURE = (".png", ".bmp", ".webp", ".jpg", ".jpeg", ".pgm")


def detect(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="dust, impulse, overlay, spots or infrared.")],
    inputs: Inputs,
    output: OutputName = None,
    suffix: Format = None,
    compare: Compare = None,
    *,
    search: SearchFlags,
    shared: SharedOptions,
) -> None:
    """Find dust, impulse noise, overlays or sensor spots, and write a mask.

    White is what was found. Check or edit the mask, and give it to `rbtr complete --mask`.

      rbtr detect dust scan.tif --compare sheet.png
      rbtr detect overlay clip.mp4 -o logo.png
      rbtr detect overlay clip.mp4 --within 0,600,1280,120
    """
    from rbtr_cli.commands.running import Output, run, sheet_outputs

    named = f".{suffix.lstrip('.')}" if suffix else Path(output or "").suffix
    as_picture = named.lower() in _ONE_PICTURE and not shared.sequence
    work = Deferred("detect", detection=search.detection(kind), as_picture=as_picture)
    outputs = [Output(output, "mask", format=suffix), *sheet_outputs(compare)]
    run("detect", work, inputs, outputs, shared, infrared=kind is Kind.INFRARED)
