"""`rbtr decompress`: an .rbtr file, or saved cores, back to a picture or clip."""

from typing import Annotated

import typer

from rbtr_cli.commands.flags import Format, OutputName, SharedOptions
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import WITH_TENSORS
from rbtr_cli.operations.job.deferred import Deferred


def decompress(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="FILE", help=".rbtr files or saved cores; also folders or patterns."),
    ],
    output: OutputName = None,
    suffix: Format = None,
    *,
    shared: SharedOptions,
) -> None:
    """Turn .rbtr files, and the cores that `rbtr decompose` saved, back into pictures, clips and tensors.

    For example: rbtr decompress photo.rbtr -o photo.png
    """
    from rbtr_cli.commands.running import Output, run
    from rbtr_cli.operations.inputs.packed import decompressed_suffix, is_packed

    if suffix == "same":
        raise RbtrError(
            "a packed file does not say which format it came from; give one, such as --format png or mkv"
        )
    outputs = [Output(output, "decompressed", decompressed_suffix, WITH_TENSORS, format=suffix)]
    run("decompress", Deferred("decompress"), inputs, outputs, shared, accepts=is_packed)
