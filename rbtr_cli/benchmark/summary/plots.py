"""Curves of PSNR as a PNG file."""

import io

from rbtr_cli.benchmark.published import PUBLISHED
from rbtr_cli.benchmark.summary.model import Plot

_MARKERS = "osD^v<>"


def draw_plot(plot: Plot) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for marker, (name, curve) in zip(_MARKERS, plot.curves.items(), strict=False):
        line = "--" if name.endswith(PUBLISHED) else "-"
        axes.plot(list(curve), list(curve.values()), marker + line, label=name, markersize=4, linewidth=1.4)
    axes.set_xticks(sorted({x for curve in plot.curves.values() for x in curve}))
    axes.set(xlabel=plot.axis, ylabel="Mean PSNR, dB")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=min(len(plot.curves), 4), frameon=False, fontsize=8.5)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()
