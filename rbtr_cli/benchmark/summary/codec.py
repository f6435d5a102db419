"""The tables and curves of the `codec` suite."""

from rbtr_cli.benchmark.peers import CODECS
from rbtr_cli.benchmark.suites.codec import CLIP_PSNR, RBTR
from rbtr_cli.benchmark.summary.model import (
    Plot,
    Summary,
    Table,
    Target,
    counted,
    curves,
    distinct,
    lead,
    pick,
    psnr_table,
    shown,
)
from rbtr_cli.reports.rows import Row

_FIXED_CAMERAS = ("hall", "mother")
_NOTE = (
    "Whole files, headers included. The peers run through Pillow at its defaults, JPEG with optimize=True, "
    "and are interpolated between the two quality settings around each size. They halve the resolution of "
    "chroma and are not tuned for RGB PSNR, as rbtr is. A dash marks a size that a codec cannot reach for "
    "some picture."
)


def summarise(rows: list[Row]) -> Summary:
    sized, names = pick(rows, test="size"), [RBTR, *CODECS]
    clips = [row for row in pick(rows, test="clip") if "bytes" in row]
    rates = sorted(distinct(sized, "target_bpp"))
    title = f"Equal file size: mean RGB PSNR in dB of {counted(sized, 'picture')}"
    tables = [
        psnr_table(title, sized, names, {f"{bpp:g} bpp": {"target_bpp": bpp} for bpp in rates}, _NOTE),
        Table(
            f"Clips at {CLIP_PSNR:g} dB, in bytes",
            ["Clip", "As a clip", "Frame by frame", "Ratio"],
            [
                [row["sample"], f"{row['bytes']:,}", f"{row['bytes_frame_by_frame']:,}", shown(_saving(row))]
                for row in clips
            ],
        ),
    ]
    # An exact result has no PSNR, and needs no more of its bytes.
    lossy = [row for row in pick(rows, method=RBTR) if row.get("psnr")]
    used = [row["bpp"] / row["target_bpp"] for row in pick(lossy, test="size")]
    excess = [row["psnr"] - row["target_psnr"] for row in pick(lossy, test="quality")]
    targets = [
        *(
            Target(f"Over {peer} at {bpp:g} bpp", lead(sized, RBTR, peer, target_bpp=bpp), "at least", goal)
            for peer, goal in (("JPEG", 1), ("WebP", 0))
            for bpp in rates[:3]
        ),
        Target("--bpp: least share used", min(used, default=None), "at least", 0.97, "{:.1%}"),
        Target("--bpp: greatest share used", max(used, default=None), "at most", 1, "{:.1%}"),
        Target("--psnr: least overshoot", min(excess, default=None), "at least", 0, "{:.3f} dB"),
        Target("--psnr: greatest overshoot", max(excess, default=None), "at most", 0.2, "{:.3f} dB"),
        *(
            Target(
                f"Fixed camera, {row['sample']}: bytes against frame by frame",
                _saving(row),
                "at most",
                0.5,
                "{:.2f}×",
            )
            for row in clips
            if row["paper_name"] in _FIXED_CAMERAS
        ),
    ]
    return Summary(tables, targets, Plot("Bits per pixel", curves(sized, names, "target_bpp")))


def _saving(row: Row) -> float:
    return row["bytes"] / row["bytes_frame_by_frame"]
