"""The files of the results folder: several kinds for each suite, and one page for all that are there."""

import base64
import io
import json
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from rbtr_cli.benchmark.cells import read_json, saved_pictures, with_exact
from rbtr_cli.benchmark.folder import write_file
from rbtr_cli.benchmark.suites import SUITES
from rbtr_cli.benchmark.summary.latex import latex_document
from rbtr_cli.benchmark.summary.model import Summary, percent, shown
from rbtr_cli.benchmark.summary.plots import draw_plot
from rbtr_cli.benchmark.summary.reduce import distinct, full_name, pick
from rbtr_cli.benchmark.summary.render import csv_text, html_table, markdown_table, markdown_text
from rbtr_cli.benchmark.trial import LAST_FRAME, ORIGINAL, RESULT
from rbtr_cli.reports.page import card, html_text, write_page
from rbtr_cli.reports.rows import Row, without_infinities
from rbtr_cli.reports.sheet import previews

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
    return SUITES[result["suite"]].summarise([*map(with_exact, result["rows"])], bool(result.get("flags")))


def write_suite(out: Path, result: Row) -> None:
    """SUITE.json and .csv hold every row, and SUITE.md, .tex and .png the summary."""
    suite, summary = result["suite"], summarise(result)
    write_file(out / f"{suite}.json", json.dumps(without_infinities(result), indent=1) + "\n")
    _write_tables(out, suite, result, summary)
    for name, tables in summary.parts.items():
        _write_tables(
            out, name, result | {"rows": pick(result["rows"], set=name), "notes": []}, Summary(tables)
        )
    for name, make in summary.files.items():
        write_file(out / name, make(out))


def _write_tables(out: Path, name: str, result: Row, summary: Summary) -> None:
    parts = [f"## {name}", *map(markdown_text, summary.findings), *map(markdown_table, summary.all_tables())]
    if picture := _plot(summary):
        write_file(out / f"{name}.png", picture)
        parts.append(f"![Mean PSNR of the {name} suite]({name}.png)")
    parts += map(markdown_text, [*result["notes"], _provenance(result)])
    write_file(out / f"{name}.md", "\n\n".join(parts) + "\n")
    write_file(out / f"{name}.tex", latex_document(summary.all_tables(), summary.findings))
    rows = [with_exact(row, "inf") | {"seed": row.get("seed", result["seed"])} for row in result["rows"]]
    write_file(out / f"{name}.csv", csv_text([row | result["environment"] for row in rows]))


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
    yield from (f"<p>{html_text(line)}</p>" for line in summary.findings)
    yield from map(html_table, summary.all_tables())
    if picture := _plot(summary):
        source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        yield f'<img class="plot" alt="Curves of mean PSNR" src="{source}">'
    if cards := list(_cards(out, result["rows"])):
        yield f"<details open><summary>Pictures, as JPEG previews</summary>{''.join(cards)}</details>"
    yield "</section>\n"


def _cards(out: Path, rows: list[Row]) -> Iterator[str]:
    """Of the first samples, at the highest rate."""
    sheets: dict[str, dict[str, Image.Image]] = {}
    rates = (None, max(distinct(rows, "rate"), default=None))
    rows = [
        row for row in rows if row.get("rate") in rates and row.get("set") not in ("photos", "convergence")
    ]
    first = distinct(rows, "sample")[:_PICTURED_SAMPLES]
    for row in rows:
        if row.get("sample") in first and (found := saved_pictures(out, row)):
            damage = (
                f"{percent(row['rate'])} kept, {row['sampling']}" if "sampling" in row else row.get("mask")
            )
            title = ", ".join(filter(None, [row["sample"], damage or row.get("test")]))
            if RESULT in found:
                found[f"{full_name(row)}: {shown(with_exact(row)['psnr'], '{:.2f} dB')}"] = found.pop(RESULT)
            found = {caption: one for caption, one in found.items() if not caption.endswith(LAST_FRAME)}
            earlier = sheets.get(title, {})
            sheets[title] = found | earlier if ORIGINAL in found.keys() - earlier.keys() else earlier | found
    for title, pictures in sheets.items():
        yield card({"input": title, "output": None, "warnings": []}, previews(pictures))


def _plot(summary: Summary) -> bytes | None:
    return draw_plot(summary.plot) if summary.plot and summary.plot.curves else None


def _provenance(result: Row) -> str:
    found = dict(result["environment"])
    machine = f"{found.pop('processor')}, {found.pop('cores')} cores, {found.pop('system')}"
    versions = ", ".join(f"{name} {version}" for name, version in found.items())
    command = (
        f"rbtr benchmark {result['suite']}{' --quick' * result['quick']} {result.get('flags', '')}".strip()
    )
    seeds = ", ".join(map(str, distinct(result["rows"], "seed") or [result["seed"]]))
    return f"Measured by {command}, with seed {seeds}, on {machine}; {versions}."
