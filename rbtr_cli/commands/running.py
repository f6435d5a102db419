"""From a subcommand's flags to a batch, and from the batch to an exit status."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import typer

from rbtr_cli.batch.api import run_batch
from rbtr_cli.batch.naming import Output
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.commands.flags import SharedOptions, TensorFlags
from rbtr_cli.media.formats import is_media_or_tensor
from rbtr_cli.operations.job import Operation, Work


def run(
    title: str,
    work: Work,
    inputs: list[str],
    outputs: Sequence[Output],
    shared: SharedOptions,
    tensor: TensorFlags | None = None,
    **options: Any,
) -> None:
    """Exit with 1 if any input fails. The options are those of `run_batch`.

    tensor: the flags of a subcommand that takes tensors. Folders then yield those too.
    """
    memory = None if shared.max_memory is None else max(1, int(shared.max_memory * 1e9))
    media = replace(shared.media(), codec=outputs[0].codec if outputs else None)
    if tensor:
        media = replace(media, axes=tensor.axes, variable=tensor.variable)
        options.setdefault("accepts", is_media_or_tensor)
    operation = Operation(work=work, media=media, memory=memory)
    settings = BatchSettings(**{field.name: getattr(shared, field.name) for field in fields(BatchSettings)})
    if not run_batch(title, operation, inputs, outputs, settings, **options):
        raise typer.Exit(1)


def sheet_outputs(compare: str | None) -> list[Output]:
    """What --compare adds to the outputs."""
    allowed = (".png", ".jpg", ".jpeg", ".webp")
    return [] if compare is None else [Output(compare, "compare", ".png", allowed, key="compare")]
