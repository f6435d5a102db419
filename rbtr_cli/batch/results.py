"""Gather what the jobs tell, for the console, the report and standard output."""

from typing import Any

from rbtr_cli.batch.console import Console
from rbtr_cli.batch.planning import Task
from rbtr_cli.operations.job import Outcome
from rbtr_cli.reports.files import Report
from rbtr_cli.reports.rows import Row, json_line

_ALWAYS_THERE = ("input", "output", "method", "seconds", "psnr", "rse", "ssim")


class Results:
    """`rows` are by the tasks' numbers. `output_fault` is why standard output could not be written."""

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
        row.setdefault("warnings", list(task.warnings) if task.skipped else [])
        for warning in task.warnings if task.skipped else ():  # No job has run that would tell them.
            self._console.warn(str(task.input), warning)
        if "error" in row:
            if not row["error"].startswith((f"{task.input}:", f"{task.input.absolute()}:")):
                row["error"] = f"{task.input}: {row['error']}"
            self._console.say("error", row["error"])
            self.failed = True
        else:
            row |= {key: str(target.path) for key, target in task.targets.items() if target.path.exists()}
            row["output"] = str(task.targets["output"].path) if task.targets else None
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
