"""A table as Markdown, as HTML and for the terminal. Whatever a cell holds stays text."""

import io
import re
from collections.abc import Iterable

from rich import box
from rich.console import Group
from rich.table import Column
from rich.table import Table as RichTable
from rich.text import Text

from rbtr_cli.benchmark.summary.model import Best, Table
from rbtr_cli.reports.files import write_csv
from rbtr_cli.reports.page import html_text
from rbtr_cli.reports.rows import Row, printable


def csv_text(rows: list[Row]) -> str:
    write_csv(stream := io.StringIO(), rows)
    return stream.getvalue()


def markdown_text(text: str) -> str:
    # An underscore inside a word, as in FSR_FAST, is no emphasis.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def markdown_table(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        texts = (f"**{cell}**" if isinstance(cell, Best) else markdown_text(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    rule = "|" + "---|" * table.labels + "---:|" * (len(table.header) - table.labels)
    lines = "\n".join([line(table.headings), rule, *map(line, table.body)])
    return "\n\n".join(filter(None, [f"### {markdown_text(table.title)}", lines, markdown_text(table.note)]))


def html_table(table: Table) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        opening = [f'<{tag} class="label">'] * table.labels + [f"<{tag}>"] * len(table.header)
        texts = (f"<strong>{cell}</strong>" if isinstance(cell, Best) else html_text(cell) for cell in cells)
        parts = (f"{start}{text}</{tag}>" for start, text in zip(opening, texts, strict=False))
        return f"<tr>{''.join(parts)}</tr>"

    lines = "\n".join([line("th", table.headings), *(line("td", cells) for cells in table.body)])
    return (
        f'<h3>{html_text(table.title)}</h3><div class="scrolls"><table>{lines}</table></div>'
        f'<p class="output">{html_text(table.note)}</p>\n'
    )


def terminal_table(table: Table) -> Group:
    columns = [
        Column(
            Text(printable(heading)), justify="left" if number < table.labels else "right", overflow="fold"
        )
        for number, heading in enumerate(table.headings)
    ]
    grid = RichTable(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for cells in table.body:
        grid.add_row(*(Text(printable(cell)) for cell in cells))
    return Group(Text(table.title, "bold"), grid, Text(table.note + "\n" * bool(table.note), "dim"))
