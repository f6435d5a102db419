"""`rbtr benchmark`: measure quality and speed, beside the peers and the paper."""

import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rbtr_cli.batch.console import Console, say
from rbtr_cli.benchmark.folder import claim
from rbtr_cli.benchmark.suites import SUITES, Suite, find_suite
from rbtr_cli.commands.flags import offering, option
from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.table import METHODS
from rbtr_cli.operations.job.compiling import when_compiling

if TYPE_CHECKING:
    from rbtr_cli.benchmark.comparison.choice import Choice
    from rbtr_cli.benchmark.data import DataSet
    from rbtr_cli.reports.rows import Row

_COMPARING = ", ".join(name for name, suite in SUITES.items() if suite.compares)
_own = partial(option, f"Your own comparison, in the suites {_COMPARING}")
_SECONDS_BETWEEN_NOTES = 60


@dataclass(frozen=True, kw_only=True)
class ComparisonFlags:
    method: Annotated[
        list[str] | None,
        _own("A method or FILE.py:FUNCTION; repeatable.", metavar="M", autocompletion=offering(*METHODS)),
    ] = None
    sample_rate: Annotated[list[float] | None, _own("The share to keep; repeatable.", metavar="R")] = None
    seeds: Annotated[int | None, _own("Repeat with the seeds 0 to N-1.", min=1, metavar="N")] = None
    whole_pixel: Annotated[bool, _own("Lose whole pixels, not single channels.", "--whole-pixel")] = False
    sweeps: Annotated[
        list[str] | None,
        _own(
            "Set a parameter, or sweep it; repeatable. Colons join a list.", "--set", metavar="NAME=A[,B]..."
        ),
    ] = None
    save_inputs: Annotated[bool, _own("Write the masks and the damaged data.", "--save-inputs")] = False


def benchmark(
    suites: Annotated[
        list[str] | None,
        typer.Argument(metavar="SUITE", help=f"{', '.join(SUITES)}; by default all but paper and tensors."),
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
    against: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Exit 1 if a mean is worse than in this earlier --out.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
    *,
    own: ComparisonFlags,
) -> None:
    """Reproduce the paper, compare methods, and measure quality and speed beside other tools.

    For example: rbtr benchmark paper --data data/ --out results/

    Or: rbtr benchmark images --method rbtr-tv --method mine.py:fill --seeds 3 --out mine/
    """
    from rbtr_cli.benchmark import floors, gate
    from rbtr_cli.benchmark.comparison.choice import Choice
    from rbtr_cli.benchmark.comparison.inputs import save_inputs
    from rbtr_cli.benchmark.data import bundled_samples, load_data

    choice = Choice(own.method or (), own.sample_rate or (), own.seeds, own.whole_pixel, own.sweeps or ())
    chosen = _chosen(suites or [], bool(choice.flags or own.save_inputs), check, against)
    if check and (data or choice.flags or not quick or not all(suite.has_floors for suite in chosen)):
        raise RbtrError(
            "--check has floors only for the quality of the usual quick run on the bundled samples; give "
            "--quick, and neither --data nor the speed suite, nor another that takes times; or use --against"
        )
    if own.save_inputs and not out:
        raise RbtrError("--save-inputs writes into the results folder; add --out DIR")
    if against and out and against.resolve() == out.resolve():
        raise RbtrError(f"the run would replace what it is held against in {out}; give --out another folder")
    earlier = {suite: gate.earlier_result(against, suite.name) for suite in chosen} if against else {}
    pictures = any(suite.needs != "tensors" for suite in chosen)
    samples = load_data(data or bundled_samples(), quick, partial(say, "warning"), pictures=pictures)
    compared = [cell for suite in chosen if suite.compares for cell in suite.plan(samples, choice).cells]
    failed = False
    with ExitStack() as stack:
        folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rbtr-")))
        claim(folder)
        try:
            save_inputs(folder, compared if own.save_inputs else [])
            for suite in chosen:
                result = _run(suite, samples, choice, folder, keep=bool(out), quiet=quiet)
                worse = [*floors.regressions(result)] if check else []
                worse += gate.setbacks(result, earlier[suite]) if against else []
                for message in worse:
                    say("error", message)
                failed |= bool(worse) or any("error" in row for row in result["rows"])
        except RbtrError as error:  # The call was right, so this is no exit 2.
            say("error", str(error))
            raise typer.Exit(1) from None
    if not quiet and out:
        say("note", f"the results are in {out}; open index.html")
    if failed:
        raise typer.Exit(1)
    if not quiet and (check or against):
        say("note", "all figures reach their floors" if check else f"no mean is worse than in {against}")


def _chosen(names: list[str], comparing: bool, check: bool, against: Path | None) -> list[Suite]:
    """The suites that are named, or else all that the flags apply to."""
    usual = [one for one in SUITES.values() if one.usual and (one.compares or not comparing)]
    usual = [one for one in usual if not (one.timed and (check or against))]
    earlier = [one for one in usual if against and (against / f"{one.name}.json").is_file()]
    chosen = [*map(find_suite, dict.fromkeys(names))] or earlier or usual
    for suite in chosen:
        if comparing and not suite.compares:
            raise RbtrError(f"the {suite.name} suite has its own methods and damage; compare in {_COMPARING}")
        if against and suite.timed:
            raise RbtrError(f"--against compares quality, and the {suite.name} suite takes times; drop one")
    return chosen


def _run(suite: Suite, data: "DataSet", choice: "Choice", folder: Path, *, keep: bool, quiet: bool) -> "Row":
    """Run a suite and show it."""
    import rich.console
    from rich.text import Text

    from rbtr_cli.benchmark.run import duration, run_suite
    from rbtr_cli.benchmark.summary import files
    from rbtr_cli.benchmark.summary.render import terminal_table
    from rbtr_cli.reports.rows import printable

    began = noted = time.monotonic()

    def progress(share: float) -> None:
        nonlocal noted
        console.progress(0, share, 1)
        # A log has no bar.
        if not sys.stderr.isatty() and (now := time.monotonic()) > noted + _SECONDS_BETWEEN_NOTES:
            console.note(f"{share:.0%} done; {duration(((noted := now) - began) * (1 / share - 1))} left")

    with Console(1, quiet=quiet) as console, when_compiling(partial(console.note, "compiling kernels")):
        console.note(f"running the {suite.name} suite")
        result = run_suite(suite, data, folder, choice, progress=progress, note=console.note)
    if keep:
        files.write_suite(folder, result)
        files.write_index(folder)
    if not quiet:
        summary = files.summarise(result)
        tables = [terminal_table(table) for table in summary.all_tables() if not table.wide]
        for part in (*tables, *(Text(printable(line)) for line in summary.findings)):
            rich.console.Console().print(part)
    for note in result["notes"]:
        say("warning", note)
    return result
