"""The report file of a batch: JSON, CSV or HTML, by its suffix."""

import csv
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TextIO

from rbtr_cli.media.staging import Staging
from rbtr_cli.reports.page import card, write_page
from rbtr_cli.reports.rows import Row, json_line, printable, summary, without_infinities

REPORT_SUFFIXES = (".json", ".csv", ".html")
_OPENING = re.compile(rb'\[\n\{"input": |input,output,method,|<!doctype html>.*<title>rbtr ', re.I | re.S)


class Report:
    """A context that gathers results in any order and writes them in the order of the inputs."""

    def __init__(self, path: Path, title: str, *, overwrite: bool = False) -> None:
        self._path, self._title, self._staging = path, title, Staging(overwrite=overwrite)
        self._cards: dict[int, int] = {}
        self._fault: OSError | None = None
        self.wants_pictures = path.suffix.lower() == ".html"

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._partial = stack.enter_context(self._staging).file(self._path)
            # Previews wait on disk, so that the memory stays flat however many files there are.
            self._spool = stack.enter_context(tempfile.TemporaryFile(dir=self._partial.parent))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def add(self, index: int, row: Row, pictures: Mapping[str, bytes]) -> None:
        if self.wants_pictures and not self._fault:
            try:
                self._cards[index] = self._spool.tell()
                self._spool.write(card(row, pictures).encode())
            except OSError as error:  # The outputs may go to another disk, so the batch goes on.
                self._fault = error

    def write(self, rows: list[Row]) -> None:
        if self._fault:
            raise self._fault
        with self._partial.open("w", encoding="utf-8", newline="") as stream:
            if self.wants_pictures:
                write_page(stream, self._title, summary(rows), self._spooled_cards())
            elif self._path.suffix.lower() == ".csv":
                write_csv(stream, rows)
            else:
                stream.write("[\n" + ",\n".join(map(json_line, rows)) + "\n]\n")

    def _spooled_cards(self) -> Iterator[str]:
        for index in sorted(self._cards):
            self._spool.seek(self._cards[index])
            yield self._spool.readline().decode()


def is_report(path: Path) -> bool:
    """Whether the file begins as those do that `Report` writes."""
    with suppress(OSError), path.open("rb") as stream:
        return bool(_OPENING.match(stream.read(4096)))
    return False


def write_csv(stream: TextIO, rows: list[Row]) -> None:
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in without_infinities(row).items()} for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value) if value else ""
    if isinstance(value, str):
        # A spreadsheet would run text that starts so as a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return value
