"""`rbtr decompose`: a picture, clip or tensor as the cores of a tensor ring."""

from typing import Annotated

import typer

from rbtr_cli.commands.flags import Format, Inputs, OutputName, SharedOptions, TensorFlags
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import WITH_TENSORS
from rbtr_cli.operations.job.deferred import Deferred
from rbtr_cli.options import DEFAULT_TOLERANCE, RingMethod


def decompose(
    inputs: Inputs,
    output: OutputName = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="E", help=f"The greatest relative error; {DEFAULT_TOLERANCE} if no --rank."),
    ] = None,
    rank: Annotated[int | None, typer.Option(metavar="N", help="A cap on all the ring's ranks.")] = None,
    method: Annotated[
        RingMethod, typer.Option(help="The paper's RB ring, or the real one, as a tensor's is.")
    ] = RingMethod.RBTR_SVD,
    reconstruction: Annotated[
        str | None,
        typer.Option(metavar="OUT", help="Also write what the cores give back; a folder for many."),
    ] = None,
    suffix: Format = None,
    *,
    tensor: TensorFlags,
    shared: SharedOptions,
) -> None:
    """Decompose pictures, clips and tensors into tensor rings, and save the cores.

    For example: rbtr decompose photo.png --tolerance 0.05 -o cores.npz
    """
    from rbtr_cli.commands.running import Output, run

    if rank is not None and rank < 1:
        raise RbtrError(f"--rank is {rank}; give 1 or more")
    if tolerance is not None and not 0 <= tolerance < 1:
        raise RbtrError(f"--tolerance is {tolerance:g}; give a relative error of at least 0 and below 1")
    outputs = [Output(output, "cores", ".npz", (".npz",))]
    if reconstruction is not None:
        outputs.append(
            Output(reconstruction, "reconstructed", allowed=WITH_TENSORS, key="reconstruction", format=suffix)
        )
    elif suffix not in (None, "npz", ".npz"):
        raise RbtrError(
            "the cores are always .npz, so --format is for --reconstruction; add that, or drop it"
        )
    work = Deferred("decompose", tolerance=tolerance, method=method, rank=rank)
    run("decompose", work, inputs, outputs, shared, tensor)
