"""Tables as LaTeX, in which whatever a cell holds stays text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from rbtr_cli.benchmark.summary.model import Best, Table
from rbtr_cli.reports.rows import printable

_OPENING = r"""% Compile this file, or \input it into a document that uses graphicx.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\rbtrclose{}\else
\documentclass{article}\usepackage[a4paper,margin=15mm]{geometry}\usepackage{graphicx}
\def\rbtrclose{\clearpage\end{document}}\begin{document}\fi
"""
_PAGE_LINES = 50
_NAMED = {"\\": "backslash", "<": "less", ">": "greater", "|": "bar", "~": "asciitilde", "^": "asciicircum"}
_SPELLINGS = {
    **{sign: rf"\text{name}{{}}" for sign, name in (_NAMED | {"`": "asciigrave"}).items()},
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # At the start of a line they would be options.
    '"': r"\texttt{\char34}",
    "λ": r"$\lambda$",
}


def latex_text(text: str) -> str:
    """A letter that pdfLaTeX's default fonts lack is spelt as its code point."""

    def spelt(sign: str) -> str:
        is_plain = re.fullmatch("[ -~À-ÏÑ-Ýß-ïñ-ýÿČčŠšŽžŁł±–]", sign)
        return _SPELLINGS.get(sign, sign if is_plain else f"(U+{ord(sign):04X})")

    return re.sub("-(?=-)", "-{}", "".join(map(spelt, printable(text))))


def latex_document(tables: Sequence[Table], findings: Iterable[str] = ()) -> str:
    parts = [rf"\noindent {latex_text(line)}\par\medskip" for line in findings]
    parts += [part for table in tables for part in _floats(table)]
    return _OPENING + "\n\n".join(parts or ["Nothing was measured."]) + "\n\\rbtrclose\n"


def _floats(table: Table) -> Iterator[str]:
    """One for each page. Lines that share the first of several labels are a block, and stay together."""
    pages: list[list[str]] = [[]]
    for _, group in groupby(table.body, lambda cells: cells[0]):
        first, *others = group
        blocked = table.labels > 1
        lines = [_line(first), *(_line(["" if blocked else cells[0], *cells[1:]]) for cells in others)]
        lines[-1] += r" \hline" * blocked
        for start in range(0, len(lines), _PAGE_LINES):
            if len(pages[-1]) + len(part := lines[start : start + _PAGE_LINES]) > _PAGE_LINES:
                pages.append([])
            pages[-1] += part
    runs = [(text, len([*run])) for text, run in groupby(table.over)]
    spans = [rf"\multicolumn{{{width}}}{{c|}}{{{latex_text(text)}}}" for text, width in runs]
    head = [" & ".join(spans) + r" \\"] * bool(spans) + [_line(table.header) + r" \hline"]
    columns = "".join("r" * width + "|" for _, width in runs) or "r" * len(table.header)
    columns = columns.replace("r", "l", table.labels)
    for number, lines in enumerate(pages):
        yield "\n".join(
            [
                r"\begin{table}[!htbp]\centering",
                rf"\caption{{{latex_text(table.title)}{' (continued)' * bool(number)}}}\smallskip",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{columns}}} \hline",
                *head,
                *lines,
                r"\hline" * (table.labels == 1) + r"\end{tabular}}",
                rf"\par\smallskip{{\footnotesize {latex_text(table.note)}\par}}",
                r"\end{table}",
            ]
        )


def _line(cells: Iterable[str]) -> str:
    texts = (rf"\textbf{{{cell}}}" if isinstance(cell, Best) else latex_text(cell) for cell in cells)
    return " & ".join(texts) + r" \\"
