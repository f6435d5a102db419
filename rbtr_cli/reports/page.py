"""One self-contained HTML page, with a card for each input."""

import base64
import html
from collections.abc import Iterable, Mapping
from typing import TextIO

from rbtr_cli.reports.rows import Row, figures, printable

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif; }
body { max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
article { border-top: 1px solid #8886; padding: 1rem 0; }
h2 { font-size: 1.1rem; margin: 0; }
p { margin: .3rem 0; }
dl { display: flex; flex-wrap: wrap; gap: .4rem 1.8rem; margin: .7rem 0; }
dt, figcaption, .output { font-size: .85rem; opacity: .75; }
dd { margin: 0; font-variant-numeric: tabular-nums; }
.pictures { display: grid; grid-template-columns: repeat(var(--across), minmax(0, 20rem)); gap: .8rem; }
figure { margin: 0; }
img { width: 100%; max-height: 26rem; object-fit: contain; object-position: left; }
.error, .warning { border-left: 4px solid #d33; padding-left: .6rem; }
.warning { border-color: #d90; }
</style>
"""


def card(row: Row, pictures: Mapping[str, bytes]) -> str:
    """A row and its JPEG previews as one line of HTML."""
    parts = [f"<h2>{html_text(row['input'])}</h2>"]
    if row["output"]:
        verb = "Skipped, as this exists:" if "skipped" in row else "Written to"
        parts.append(f'<p class="output">{verb} {html_text(row["output"])}</p>')
    if "error" in row:
        parts.append(f'<p class="error">Failed: {html_text(row["error"])}</p>')
    parts += [f'<p class="warning">Warning: {html_text(warning)}</p>' for warning in row["warnings"]]
    terms = [
        f"<div><dt>{html_text(name)}</dt><dd>{html_text(value)}</dd></div>"
        for name, value in figures(row).items()
    ]
    views = [
        f'<figure><img alt="{caption}" src="data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}">'
        f"<figcaption>{caption}</figcaption></figure>"
        for caption, jpeg in zip(map(html_text, pictures), pictures.values(), strict=True)
    ]
    across = len(views) if len(views) <= 3 else -(-len(views) // 2)
    grid = f'<div class="pictures" style="--across: {across}">'
    return "".join(["<article>", *parts, "<dl>", *terms, "</dl>", grid, *views, "</div></article>\n"])


def write_page(stream: TextIO, title: str, lead: str, cards: Iterable[str]) -> None:
    stream.write(
        f"{_HEAD}<title>{html_text(title)}</title>\n<h1>{html_text(title)}</h1>\n<p>{html_text(lead)}</p>\n"
    )
    stream.writelines(cards)
    stream.write("</html>\n")


def html_text(value: str) -> str:
    return html.escape(printable(value))
