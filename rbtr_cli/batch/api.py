"""A batch from end to end: plan it, dispatch it, and report on it."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from rbtr_cli.batch.console import Console, say
from rbtr_cli.batch.dispatch import dispatch
from rbtr_cli.batch.naming import Output
from rbtr_cli.batch.planning import plan
from rbtr_cli.batch.results import Results
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media
from rbtr_cli.media.listing import is_folder
from rbtr_cli.media.staging import sweep
from rbtr_cli.operations.job import Operation
from rbtr_cli.reports.files import REPORT_SUFFIXES, Report, is_report
from rbtr_cli.reports.rows import Row


def run_batch(
    title: str,
    operation: Operation,
    inputs: list[str],
    outputs: Sequence[Output],
    settings: BatchSettings,
    *,
    partners: Mapping[str, Path | None] | None = None,
    accepts: Callable[[Path], bool] = is_media,
    infrared: bool = False,
) -> bool:
    """Perform the operation on every input, and report. Returns whether all went well.

    title: the subcommand's name. outputs: the main one first.
    partners: files or folders that pair with inputs, by flag name.
    infrared: a file such as scan_IR.tif is the partner of scan.tif, and no input.
    accepts: which of the files in a folder are inputs.
    """
    replaces_report = _check_report(settings)
    tasks = plan(
        inputs,
        outputs,
        {key: path for key, path in (partners or {}).items() if path},
        settings,
        accepts,
        infrared=infrared,
    )
    written = [target.path for task in tasks for target in task.targets.values()]
    folders = {Path(os.path.realpath(path)).parent for path in [*written, settings.report] if path}
    with ExitStack() as stack:
        for folder in folders.union(filter(is_folder, written)):
            sweep(folder)  # What a killed run left may be what fills the disk.
            stack.callback(sweep, folder)
        report = None
        if settings.report:
            report = stack.enter_context(Report(settings.report, f"rbtr {title}", overwrite=replaces_report))
        with Console(len(tasks), quiet=settings.quiet) as console:
            results = Results(console, report, as_json=settings.json)
            dispatch(
                replace(operation, wants_previews=bool(report and report.wants_pictures)),
                tasks,
                settings,
                results,
            )
        rows = [results.rows[task.index] for task in tasks]
        if report and not _save(report, rows, stack):
            results.failed = True
    if not settings.json and not settings.quiet:
        from rbtr_cli.reports.table import print_results

        print_results(rows)
    if results.output_fault:
        raise results.output_fault
    return not results.failed


def _check_report(settings: BatchSettings) -> bool:
    """Returns whether it may replace a file. A batch that is resumed renews its own report."""
    path = settings.report
    if path is None:
        return False
    if path.suffix.lower() not in REPORT_SUFFIXES or is_folder(path):
        raise RbtrError(f"--report is {path}; name a file that ends in {', '.join(REPORT_SUFFIXES)}")
    replaces = settings.overwrite or (settings.skip_existing and os.path.isfile(path) and is_report(path))  # noqa: PTH113
    if os.path.exists(path) and not replaces:  # noqa: PTH110
        remedy = "move it" if settings.skip_existing else "pass --overwrite"
        raise RbtrError(f"the report {path} exists; {remedy}, or choose another name")
    return replaces


def _save(report: Report, rows: list[Row], stack: ExitStack) -> bool:
    try:
        with stack.pop_all():
            report.write(rows)
    except RbtrError as error:
        say("error", str(error))
        return False
    return True
