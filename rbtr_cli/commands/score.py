"""`rbtr score`: the quality of results that any program may have made."""

from pathlib import Path
from typing import Annotated

import typer

from rbtr_cli.commands.flags import SharedOptions, TensorFlags
from rbtr_cli.operations.job.deferred import Deferred


def score(
    results: Annotated[list[str], typer.Argument(metavar="RESULT", help="Files, folders or patterns.")],
    reference: Annotated[Path, typer.Option(metavar="CLEAN", help="The truth: a file, or a folder by name.")],
    *,
    tensor: TensorFlags,
    shared: SharedOptions,
) -> None:
    """Score pictures, clips and tensors against their clean originals.

    For example: rbtr score results/ --reference clean/ --report scores.csv
    """
    from rbtr_cli.commands.running import run

    run("score", Deferred("score"), results, [], shared, tensor, partners={"reference": reference})
