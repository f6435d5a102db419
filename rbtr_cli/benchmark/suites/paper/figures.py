"""The paper's two comparison figures, and curves of convergence, from what the cells hold."""

import io
import textwrap
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from rbtr_cli.benchmark.cells import saved_history, saved_pictures
from rbtr_cli.benchmark.methods import CLIP_RATE, USUAL_RATE
from rbtr_cli.benchmark.summary.model import percent, shown
from rbtr_cli.benchmark.summary.reduce import distinct, pick
from rbtr_cli.benchmark.summary.render import csv_text
from rbtr_cli.benchmark.trial import INPUT, LAST_FRAME, ORIGINAL, RESULT, SEED
from rbtr_cli.reports.rows import Row, printable

_SHOWN_CLIPS = ("foreman", "bus")
_MOST_LINES = 10


@rc_context({"text.parse_math": False, "font.size": 9})  # A name may hold dollar signs.
def side_by_side(rows: list[Row], out: Path) -> bytes:
    """A line for each picture, or for both ends of two clips, and a column for each method."""
    is_clip = rows[0]["set"] == "videos"
    wanted = CLIP_RATE if is_clip else USUAL_RATE
    rate = min(distinct(rows, "rate"), key=lambda rate: abs(rate - wanted))
    rows = pick(rows, rate=rate, seed=SEED)
    samples = distinct(sorted(rows, key=lambda row: row["paper_name"] not in _SHOWN_CLIPS), "sample")
    frames = {", first frame": "", LAST_FRAME: LAST_FRAME} if is_clip else {"": ""}
    lines = [(sample, frame) for sample in samples[: 2 if is_clip else _MOST_LINES] for frame in frames]
    titles = [ORIGINAL, f"{percent(rate)} kept", *distinct(rows, "method")]
    figure = Figure((1.4 * len(titles) + 0.3, 1.55 * len(lines) + 0.3), layout="constrained")
    grid = figure.subplots(len(lines), len(titles), squeeze=False, subplot_kw={"xticks": [], "yticks": []})
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(textwrap.fill(printable(title), 18))
    for line, (sample, frame) in zip(grid, lines, strict=True):
        line[0].set_ylabel(printable(sample) + frame)
        for axes, row in zip(line[2:], pick(rows, sample=sample), strict=True):
            pictures = saved_pictures(out, row)
            axes.set_xlabel(shown(row.get("psnr"), "{:.2f} dB"), labelpad=2)
            for place, caption in ((line[0], ORIGINAL), (line[1], INPUT), (axes, RESULT)):
                if (picture := pictures.get(caption + frames[frame])) and not place.images:
                    place.imshow(picture, interpolation="none")
    if is_clip:
        figure.supxlabel("PSNR is the mean over all frames.", fontsize="medium")
    return _pdf(figure)


def convergence(rows: list[Row], out: Path) -> bytes:
    figure = Figure((11, 3.8), layout="constrained")
    views = (("iteration", "psnr"), ("seconds", "psnr"), ("iteration", "change"))
    names = {"iteration": "Iteration", "seconds": "Seconds", "psnr": "PSNR, dB", "change": "Relative change"}
    for axes, (x, y) in zip(figure.subplots(1, len(views)), views, strict=True):
        for row in rows:
            steps = [step for step in saved_history(out, row) if step[y]]
            axes.plot([step[x] for step in steps], [step[y] for step in steps], label=row["method"])
        axes.set(xlabel=names[x], ylabel=names[y], xscale="log", yscale="log" if y == "change" else "linear")
        axes.grid(alpha=0.3)
    figure.suptitle(f"{printable(rows[0]['sample'])}, {percent(rows[0]['rate'])} kept", parse_math=False)
    figure.legend(handles=[*axes.lines], loc="outside right center", frameon=False)
    return _pdf(figure)


def histories_as_csv(rows: list[Row], out: Path) -> str:
    labels = ("sample", "rate", "method")
    return csv_text(
        [{key: row[key] for key in labels} | step for row in rows for step in saved_history(out, row)]
    )


@rc_context({"pdf.fonttype": 42})  # Publishers refuse the default, Type 3.
def _pdf(figure: Figure) -> bytes:
    with warnings.catch_warnings(action="ignore"):  # Such as of a letter that the font lacks.
        figure.savefig(stream := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return stream.getvalue()
