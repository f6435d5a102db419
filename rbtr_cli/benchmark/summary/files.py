"""The files of the results folder: four kinds for each suite, and one page for all that are there."""

import base64
import io
import json
from collections.abc import Iterator
from pathlib import Path

from rbtr_cli.benchmark.cells import read_json, saved_pictures, with_exact
from rbtr_cli.benchmark.folder import write_file
from rbtr_cli.benchmark.suites import SUITES
from rbtr_cli.benchmark.summary.model import Summary, distinct
from rbtr_cli.benchmark.summary.plots import draw_plot
from rbtr_cli.benchmark.summary.render import html_table, markdown_table, markdown_text
from rbtr_cli.reports.files import write_csv
from rbtr_cli.reports.page import card, html_text, write_page
from rbtr_cli.reports.rows import Row, without_infinities

_PICTURED_SAMPLES = 4
_STYLE = """<style>
section > h2 { font-size: 1.5rem; margin-top: 2.5rem; }
h3 { font-size: 1rem; margin: 1.5rem 0 .4rem; }
.scrolls { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #8884; }
.label { text-align: left; }
.plot { max-width: 44rem; max-height: none; margin: 1rem 0; }
figure { flex-basis: 16rem; }
summary { cursor: pointer; margin: 1rem 0; }
nav a { margin-right: 1rem; }
</style>
"""


def summarise(result: Row) -> Summary:
    return SUITES[result["suite"]].summarise([*map(with_exact, result["rows"])])


def write_suite(out: Path, result: Row) -> None:
    """SUITE.json and .csv hold every row, and SUITE.md and .png the summary."""
    suite, summary = result["suite"], summarise(result)
    spreadsheet = io.StringIO()
    shared = {"seed": result["seed"]} | result["environment"]
    write_csv(spreadsheet, [with_exact(row, "inf") | shared for row in result["rows"]])
    parts = [f"## {suite}", *map(markdown_table, summary.all_tables())]
    if picture := _plot(summary):
        write_file(out / f"{suite}.png", picture)
        parts.append(f"![Mean PSNR of the {suite} suite]({suite}.png)")
    parts += map(markdown_text, [*result["notes"], _provenance(result)])
    write_file(out / f"{suite}.md", "\n\n".join(parts) + "\n")
    write_file(out / f"{suite}.csv", spreadsheet.getvalue())
    write_file(out / f"{suite}.json", json.dumps(without_infinities(result), indent=1) + "\n")


def write_index(out: Path) -> None:
    results = [result for suite in SUITES if (result := read_json(out / f"{suite}.json"))]
    links = "".join(f'<a href="#{result["suite"]}">{result["suite"]}</a> ' for result in results)
    sections = (part for result in results for part in _section(out, result))
    lead = "Lines marked as published come from the paper. All others were measured."
    page = io.StringIO()
    write_page(page, "rbtr benchmark", lead, [_STYLE, f"<nav>{links}</nav>", *sections])
    write_file(out / "index.html", page.getvalue())


def _section(out: Path, result: Row) -> Iterator[str]:
    suite, summary = result["suite"], summarise(result)
    yield f'<section id="{suite}"><h2>{suite}</h2><p class="output">{html_text(_provenance(result))}</p>'
    yield from (f'<p class="warning">{html_text(note)}</p>' for note in result["notes"])
    yield from map(html_table, summary.all_tables())
    if picture := _plot(summary):
        source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        yield f'<img class="plot" alt="Curves of mean PSNR" src="{source}">'
    if cards := list(_cards(out, result["rows"])):
        yield f"<details open><summary>Pictures, as JPEG previews</summary>{''.join(cards)}</details>"
    yield "</section>\n"


def _cards(out: Path, rows: list[Row]) -> Iterator[str]:
    first = distinct(rows, "sample")[:_PICTURED_SAMPLES]
    sheets: dict[str, dict[str, bytes]] = {}
    for row in rows:
        if row.get("sample") in first and row.get("set") != "photos" and (found := saved_pictures(out, row)):
            damage = f"{row['rate']:.0%} kept, {row['sampling']}" if "sampling" in row else row.get("mask")
            title = ", ".join(filter(None, [row["sample"], damage or row.get("test")]))
            earlier = sheets.get(title, {})
            sheets[title] = found | earlier if "Original" in found else earlier | found
    for title, pictures in sheets.items():
        yield card({"input": title, "output": None, "warnings": []}, pictures)


def _plot(summary: Summary) -> bytes | None:
    return draw_plot(summary.plot) if summary.plot and summary.plot.curves else None


def _provenance(result: Row) -> str:
    found = dict(result["environment"])
    machine = f"{found.pop('processor')}, {found.pop('cores')} cores, {found.pop('system')}"
    versions = ", ".join(f"{name} {version}" for name, version in found.items())
    command = f"rbtr benchmark {result['suite']}{' --quick' * result['quick']}"
    return f"Measured by {command}, with seed {result['seed']}, on {machine}; {versions}."
