"""`rbtr decompose`: a picture or clip as the cores of a tensor ring."""

import time
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rbtr_cli.commands.flags import Inputs, OutputName, SharedOptions
from rbtr_cli.errors import RbtrError
from rbtr_cli.options import DEFAULT_TOLERANCE, RingMethod

if TYPE_CHECKING:
    from rbtr_cli.operations.job import Job

_FIGURES = ("tensor_shape", "ranks", "storage", "storage_reals", "ratio", "ratio_reals")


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
    *,
    shared: SharedOptions,
) -> None:
    """Decompose pictures and clips into tensor rings, and save the cores.

    For example: rbtr decompose photo.png --tolerance 0.05 -o cores.npz
    """
    from rbtr_cli.batch.dispatch import Output, run

    if not 0 <= tolerance < 1:
        raise RbtrError(f"--tolerance is {tolerance:g}; give a relative error of at least 0 and below 1")
    outputs = [Output(output, "cores", ".npz", (".npz",))]
    if reconstruction is not None:
        outputs.append(Output(reconstruction, "reconstructed", key="reconstruction"))
    run("decompose", partial(_decompose_one, tolerance=tolerance, method=method), inputs, outputs, shared)


def _decompose_one(job: "Job", *, tolerance: float, method: RingMethod) -> dict[str, Any]:
    from rbtr_cli.codec.cores_file import write_cores
    from rbtr_cli.media.clip import Frame
    from rbtr_cli.media.metadata import pack_alpha, to_attachments
    from rbtr_cli.pixels import to_dtype
    from rbtr_cli.reports.metrics import Score
    from rbtr_cli.tensors import decomposition

    clip = job.open_input()
    remedy = "take fewer --frames, or " * (clip.count > 1) + "use `rbtr compress`, which needs far less"
    job.check_memory(decomposition.memory_needed(clip.shape), method, remedy)
    if clip.audio:
        job.warn("the cores do not hold the audio")
    with (
        job.write_bytes() as stream,
        job.write_clip(clip, "reconstruction") if job.wants("reconstruction") else nullcontext() as write,
    ):
        pixels, alpha = clip.load()
        start = time.perf_counter()
        image = pixels if clip.count > 1 else pixels[0]
        result = decomposition.decompose(image, tolerance=tolerance, method=method)
        seconds = time.perf_counter() - start
        attachments = to_attachments(clip.metadata) | ({} if alpha is None else {"alpha": pack_alpha(alpha)})
        write_cores(stream, result, attachments)

        score = Score()
        for index, exact in enumerate(result.reconstruct().reshape(clip.shape)):
            score.add(pixels[index], exact)
            frame = Frame(to_dtype(exact, clip.dtype), None if alpha is None else alpha[index])
            if write:
                write(frame)
            if index == clip.count // 2:
                job.show(
                    {"Input": Frame(pixels[index], frame.alpha), "From the cores": frame}, clip.metadata.icc
                )
            job.advance()
    row = {"method": str(method), "seconds": seconds, "frames": clip.count, **score.result()}
    return row | {name: getattr(result, name) for name in _FIGURES}
