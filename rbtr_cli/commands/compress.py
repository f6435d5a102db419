"""`rbtr compress`: a picture or clip as a small .rbtr file."""

from functools import partial
from typing import Annotated

import typer

from rbtr_cli.codec.encoding.target import SizeOrQuality
from rbtr_cli.commands.flags import Inputs, OutputName, SharedOptions, option
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import Tune

_target = partial(option, "Target: one of these, or a good visual quality")


def compress(
    inputs: Inputs,
    output: OutputName = None,
    psnr: Annotated[float | None, _target("Reach this PSNR; inf is lossless.", metavar="DB")] = None,
    bpp: Annotated[float | None, _target("Use at most so many bits per pixel.", metavar="B")] = None,
    max_bytes: Annotated[int | None, _target("Use at most so many bytes.", metavar="N")] = None,
    tune: Annotated[
        Tune, typer.Option(help="Spend the bits on the least squared error, or for the eye.")
    ] = Tune.PSNR,
    *,
    shared: SharedOptions,
) -> None:
    """Compress pictures and clips to .rbtr files.

    For example: rbtr compress photo.png --bpp 0.5 --tune visual -o photo.rbtr
    """
    from rbtr_cli.commands.running import Output, run

    work = Deferred("compress", target=SizeOrQuality(psnr=psnr, bpp=bpp, max_bytes=max_bytes, tune=tune))
    run("compress", work, inputs, [Output(output, "", ".rbtr", (".rbtr",))], shared)
