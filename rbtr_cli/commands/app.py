"""The `rbtr` command."""

import os
import sys
from typing import Annotated

import typer

from rbtr_cli import __version__
from rbtr_cli.batch.shutdown import run_as_program
from rbtr_cli.commands import (
    benchmark,
    complete,
    compress,
    decompose,
    decompress,
    detect,
    paint,
    score,
    track,
)
from rbtr_cli.commands.flags import subcommand
from rbtr_cli.commands.help import Completing, OneExperiment, Program, Subcommand
from rbtr_cli.operations.job.memory import tune_blas_and_malloc

app = typer.Typer(
    cls=Program,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_KINDS: dict[object, type[Subcommand]] = {complete.complete: Completing, decompose.decompose: OneExperiment}
for function in (
    complete.complete,
    detect.detect,
    track.track,
    paint.paint,
    decompose.decompose,
    compress.compress,
    decompress.decompress,
    score.score,
    benchmark.benchmark,
):
    app.command(cls=_KINDS.get(function, Subcommand))(subcommand(function))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rbtr {__version__}")
        raise typer.Exit


@app.callback()
def rbtr(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fill in missing pixels of pictures and video, and decompose and compress them."""


def main() -> None:
    if sys.argv[1:2] != ["benchmark"]:  # Its peers may use all the threads that they like.
        tune_blas_and_malloc()
    run_as_program(lambda: app([_as_file(word) for word in sys.argv[1:]], prog_name="rbtr"))


def _as_file(word: str) -> str:
    """A shell's `*.mp4` may bring a file called -i.mp4. No option has a dot in its name."""
    is_file = word.startswith("-") and "." in word and os.path.lexists(word)
    return os.curdir + os.sep + word if is_file else word
