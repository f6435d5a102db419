"""The batch runner: a subcommand gives it the work for one input, and it does everything else."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from rbtr_cli.batch.console import Console, say
from rbtr_cli.batch.planning import Output, Task, plan
from rbtr_cli.batch.workers import Events, run_in_workers
from rbtr_cli.commands.flags import SharedOptions
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media
from rbtr_cli.media.listing import is_folder
from rbtr_cli.media.staging import sweep
from rbtr_cli.operations.job import Batch, Outcome, Work, execute
from rbtr_cli.operations.memory import free_memory
from rbtr_cli.parallel import available_cores
from rbtr_cli.reports.files import REPORT_SUFFIXES, Report
from rbtr_cli.reports.rows import Row, json_line

_ALWAYS_THERE = ("input", "output", "method", "seconds", "psnr", "rse", "ssim")


def run(
    title: str,
    work: Work,
    inputs: list[str],
    outputs: Sequence[Output],
    shared: SharedOptions,
    *,
    partners: Mapping[str, Path | None] | None = None,
    accepts: Callable[[Path], bool] = is_media,
) -> None:
    """Run `work` on every input, report, and exit with 1 if any failed.

    title: the subcommand's name. work: a module's function, or a `partial` of one; it returns its row.
    outputs: the main one first. partners: files or folders that pair with inputs, by flag name.
    accepts: which of the files in a folder are inputs.
    """
    memory = None if shared.max_memory is None else max(1, int(shared.max_memory * 1e9))
    batch = Batch(work=work, media=shared.media(), memory=memory)
    _check_report(shared)
    tasks = plan(
        inputs, outputs, {key: path for key, path in (partners or {}).items() if path}, shared, accepts
    )
    written = [target.path for task in tasks for target in task.targets.values()]
    folders = {Path(os.path.realpath(path)).parent for path in [*written, shared.report] if path}
    with ExitStack() as stack:
        for folder in folders:
            sweep(folder)  # What a killed run left may be what fills the disk.
            stack.callback(sweep, folder)
        report = stack.enter_context(Report(shared.report, f"rbtr {title}")) if shared.report else None
        with Console(len(tasks), quiet=shared.quiet) as console:
            results = _Results(console, report, as_json=shared.json)
            _run_tasks(
                replace(batch, wants_previews=bool(report and report.wants_pictures)), tasks, shared, results
            )
        rows = [results.rows[task.index] for task in tasks]
        if report and not _save(report, rows, stack):
            results.failed = True
    if not shared.json and not shared.quiet:
        from rbtr_cli.reports.table import print_results

        print_results(rows)
    if results.output_fault:
        raise results.output_fault
    if results.failed:
        raise typer.Exit(1)


class _Results:
    """Passes what the jobs tell to the console, the report and standard output."""

    def __init__(self, console: Console, report: Report | None, *, as_json: bool) -> None:
        self.rows: dict[int, Row] = {}
        self.failed = False
        self.output_fault: OSError | None = None
        self._console, self._report, self._as_json = console, report, as_json
        self._printed = 0

    def take(self, task: Task, event: Outcome | tuple[Any, ...]) -> None:
        match event:
            case Outcome():
                self._finish(task, event)
            case ("progress", done, frames):
                self._console.progress(task.index, done, frames)
            case ("warning", message):
                self._console.warn(str(task.input), message)
            case ("note", message):
                self._console.note(message)

    def _finish(self, task: Task, outcome: Outcome) -> None:
        row: Row = dict.fromkeys(_ALWAYS_THERE) | outcome.row | {"input": str(task.input)}
        row.setdefault("warnings", [])
        if "error" in row:
            if not row["error"].startswith((f"{task.input}:", f"{task.input.absolute()}:")):
                row["error"] = f"{task.input}: {row['error']}"
            self._console.say("error", row["error"])
            self.failed = True
        else:
            row |= {key: str(target.path) for key, target in task.targets.items() if target.path.exists()}
            row["output"] = str(task.targets["output"].path)
        self.rows[task.index] = row
        self._console.finish(task.index)
        if self._report:
            self._report.add(task.index, row, outcome.previews)
        if self._as_json and not self.output_fault:
            self._print_ready_rows()

    def _print_ready_rows(self) -> None:
        """In the order of the inputs. If the reader has gone, the files are still worth finishing."""
        try:
            with self._console.paused():
                while self._printed in self.rows:
                    print(json_line(self.rows[self._printed]), flush=True)
                    self._printed += 1
        except OSError as error:
            self.output_fault = error


def _run_tasks(batch: Batch, tasks: list[Task], shared: SharedOptions, results: _Results) -> None:
    for task in tasks:
        if task.fault or task.skipped:
            results.take(task, Outcome({"error": task.fault} if task.fault else {"skipped": True}))
    pending = [task for task in tasks if task.index not in results.rows]
    cores = min(shared.jobs or available_cores(), available_cores())
    if not pending:
        return
    if shared.scheduler:
        from rbtr_cli.batch.cluster import run_on_cluster

        events = run_on_cluster(replace(batch, threads=shared.jobs or 1), pending, shared.scheduler)
    elif len(tasks) == 1:
        task = pending[0]
        results.take(
            task, execute(replace(batch, threads=cores), task, lambda told: results.take(task, told))
        )
        return
    else:
        events = _share_machine(batch, pending, cores)
    with closing(events):
        for task, event in events:
            results.take(task, event)


def _share_machine(batch: Batch, tasks: list[Task], cores: int) -> Events:
    """Split cores and memory evenly. Files too large for their share then run one at a time."""
    count = min(cores, len(tasks))
    share = replace(batch, threads=cores // count, memory=max(1, (batch.memory or free_memory()) // count))
    too_large = []
    with closing(run_in_workers(share, tasks, count)) as events:
        for task, event in events:
            if count > 1 and isinstance(event, Outcome) and event.too_large:
                too_large.append(task)
            else:
                yield task, event
    yield from run_in_workers(replace(batch, threads=cores), too_large, 1)


def _check_report(shared: SharedOptions) -> None:
    path = shared.report
    if path is None:
        return
    if path.suffix.lower() not in REPORT_SUFFIXES or is_folder(path):
        raise RbtrError(f"--report is {path}; name a file that ends in {', '.join(REPORT_SUFFIXES)}")
    if os.path.exists(path) and not (shared.overwrite or shared.skip_existing):  # noqa: PTH110
        raise RbtrError(f"the report {path} exists; pass --overwrite, or choose another name")


def _save(report: Report, rows: list[Row], stack: ExitStack) -> bool:
    try:
        with stack.pop_all():
            report.write(rows)
    except RbtrError as error:
        say("error", str(error))
        return False
    return True
