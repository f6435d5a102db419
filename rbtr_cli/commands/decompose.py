"""`rbtr decompose`: a picture or clip as the cores of a tensor ring."""

from typing import Annotated

import typer

from rbtr_cli.commands.flags import Format, Inputs, OutputName, SharedOptions
from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import DEFAULT_TOLERANCE, RingMethod


def decompose(
    inputs: Inputs,
    output: OutputName = None,
    tolerance: Annotated[
        float, typer.Option(metavar="E", help="The greatest relative error (RSE).")
    ] = DEFAULT_TOLERANCE,
    method: Annotated[
        RingMethod, typer.Option(help="The paper's RB ring, or the real one.")
    ] = RingMethod.RBTR_SVD,
    reconstruction: Annotated[
        str | None,
        typer.Option(metavar="OUT", help="Also write what the cores give back; a folder for many."),
    ] = None,
    suffix: Format = None,
    *,
    shared: SharedOptions,
) -> None:
    """Decompose pictures and clips into tensor rings, and save the cores.

    For example: rbtr decompose photo.png --tolerance 0.05 -o cores.npz
    """
    from rbtr_cli.commands.running import Output, run

    if not 0 <= tolerance < 1:
        raise RbtrError(f"--tolerance is {tolerance:g}; give a relative error of at least 0 and below 1")
    outputs = [Output(output, "cores", ".npz", (".npz",))]
    if reconstruction is not None:
        outputs.append(Output(reconstruction, "reconstructed", key="reconstruction", format=suffix))
    elif suffix not in (None, "npz", ".npz"):
        raise RbtrError(
            "the cores are always .npz, so --format is for --reconstruction; add that, or drop it"
        )
    run("decompose", Deferred("decompose", tolerance=tolerance, method=method), inputs, outputs, shared)
