"""`rbtr benchmark`: measure quality and speed, beside the peers and the paper."""

import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rbtr_cli.batch.console import Console, say
from rbtr_cli.benchmark.folder import claim
from rbtr_cli.benchmark.suites import SUITES, Suite, find_suite
from rbtr_cli.errors import RbtrError
from rbtr_cli.operations.job.compiling import when_compiling

if TYPE_CHECKING:
    from rbtr_cli.benchmark.data import DataSet


def benchmark(
    suites: Annotated[
        list[str] | None, typer.Argument(metavar="SUITE", help=f"{', '.join(SUITES)}; all by default.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Pictures to measure; the bundled samples by default.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the results here, and resume from those it has.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use a few small crops.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="With --quick: exit 1 if quality is below the stored floors.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Measure quality and speed, beside other tools and the paper's figures.

    For example: rbtr benchmark images codec --data photos/ --out results/
    """
    chosen = [find_suite(name) for name in dict.fromkeys(suites or [])]
    chosen = chosen or [suite for suite in SUITES.values() if suite.has_floors or not check]
    if check and (data or not quick or not all(suite.has_floors for suite in chosen)):
        raise RbtrError(
            "--check has floors only for the quality of the quick run on the bundled samples; "
            "give --quick, and neither --data nor the speed suite, nor another that takes times"
        )
    from rbtr_cli.benchmark.data import bundled_samples, load_data

    samples = load_data(data or bundled_samples(), quick, partial(say, "warning"))
    with ExitStack() as stack:
        folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rbtr-")))
        claim(folder)
        try:
            faults = [
                _run(suite, samples, folder, keep=bool(out), check=check, quiet=quiet) for suite in chosen
            ]
        except RbtrError as error:  # The call was right, so this is no exit 2.
            say("error", str(error))
            raise typer.Exit(1) from None
    if any(faults):
        raise typer.Exit(1)
    if not quiet and check:
        say("note", "all figures reach their floors")
    if not quiet and out:
        say("note", f"the results are in {out}; open index.html")


def _run(suite: Suite, data: "DataSet", folder: Path, *, keep: bool, check: bool, quiet: bool) -> bool:
    """Run a suite and show it. Returns whether a cell failed or is below its floor."""
    import rich.console

    from rbtr_cli.benchmark.floors import regressions
    from rbtr_cli.benchmark.run import run_suite
    from rbtr_cli.benchmark.summary import files
    from rbtr_cli.benchmark.summary.render import terminal_table

    with Console(1, quiet=quiet) as console, when_compiling(partial(console.note, "compiling kernels")):
        console.note(f"running the {suite.name} suite")
        result = run_suite(suite, data, folder, lambda share: console.progress(0, share, 1))
    if keep:
        files.write_suite(folder, result)
        files.write_index(folder)
    if not quiet:
        for table in files.summarise(result).all_tables():
            rich.console.Console().print(terminal_table(table))
    for note in result["notes"]:
        say("warning", note)
    worse = list(regressions(result)) if check else []
    for message in worse:
        say("error", message)
    return bool(worse) or any("error" in row for row in result["rows"])
