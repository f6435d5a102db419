"""The tables and curves of the `codec` suite."""

from rbtr_cli.benchmark.peer_codecs import CLIP_CODECS, PICTURE_CODECS, USUAL_AVIF
from rbtr_cli.benchmark.suites.codec.plan import CLIP_PSNR, RBTR, VISUAL
from rbtr_cli.benchmark.summary.model import ABSENT, Aim, Plot, Summary, Table, counted, mean_table, shown
from rbtr_cli.benchmark.summary.reduce import curves, distinct, gain, lead, mean, pick
from rbtr_cli.reports.rows import Row

_FIXED_CAMERAS = ("hall", "mother")
_NAMES = [RBTR, VISUAL, *PICTURE_CODECS]
_NOTE = (
    "Whole files, headers included. Unless its name says otherwise, a peer has the best of its settings for "
    "each picture, size and measure; codec.csv names them. Its figures are interpolated between files on "
    "both sides of each size. A dash marks a size that a codec cannot reach for some picture."
)
_SSIMULACRA_NOTE = (
    "Higher is better: 30 is low quality, 50 medium, 70 high and 90 very high. It misleads on pictures of "
    "under 225 pixels a side, as with --quick, which lack some of its six scales."
)
_CLIP_NOTE = (
    "RGB PSNR of the whole clip. x264 and x265 write bare 10-bit 4:4:4 streams, with the preset veryslow "
    "and tune=psnr, and are interpolated between files on both sides of that PSNR."
)


def summarise(rows: list[Row]) -> Summary:
    sized, clip_rows = pick(rows, test="size"), pick(rows, test="clip")
    clips = [row for row in pick(clip_rows, method=RBTR) if "bytes" in row]
    rates = sorted(distinct(sized, "target_bpp"))
    columns, pictures = {f"{bpp:g} bpp": {"target_bpp": bpp} for bpp in rates}, counted(sized, "picture")

    def looks(method: str, bpp: float) -> float | None:
        return mean(sized, "ssimulacra2", method=method, target_bpp=bpp)

    lines = [[name, *(shown(looks(name, bpp), "{:.1f}") for bpp in rates)] for name in _NAMES]
    tables = [
        mean_table(f"Equal file size: mean RGB PSNR in dB of {pictures}", sized, _NAMES, columns, _NOTE),
        Table(
            f"Equal file size: mean SSIMULACRA 2 of {pictures}",
            ["Method", *columns],
            [line for line in lines if set(line[1:]) - {ABSENT}],
            _SSIMULACRA_NOTE,
        ),
        Table(
            f"Clips at {CLIP_PSNR:g} dB, in bytes",
            ["Clip", RBTR, f"{RBTR}, frame by frame", *CLIP_CODECS],
            [_clip_line(row, pick(clip_rows, sample=row["sample"])) for row in clips],
            _CLIP_NOTE,
        ),
    ]
    # An exact result has no PSNR, and needs no more of its bytes.
    lossy = [row for row in rows if row["method"] in (RBTR, VISUAL) and row.get("psnr")]
    used = [row["bpp"] / row["target_bpp"] for row in pick(lossy, test="size")]
    excess = [row["psnr"] - row["target_psnr"] for row in pick(lossy, test="quality")]
    targets = [
        *(
            Aim(f"Over {peer} at {bpp:g} bpp", lead(sized, RBTR, peer, target_bpp=bpp), "at least", goal)
            for peer, goal in (("JPEG", 1), ("WebP", 0))
            for bpp in rates[:3]
        ),
        *(
            Aim(
                f"--tune visual over {USUAL_AVIF} at {bpp:g} bpp, SSIMULACRA 2",
                gain(looks(VISUAL, bpp), looks(USUAL_AVIF, bpp)),
                "at least",
                0,
                "{:.1f}",
            )
            for bpp in rates[:3]
        ),
        Aim("--bpp: least share used", min(used, default=None), "at least", 0.97, "{:.1%}"),
        Aim("--bpp: greatest share used", max(used, default=None), "at most", 1, "{:.1%}"),
        Aim("--psnr: least overshoot", min(excess, default=None), "at least", 0, "{:.3f} dB"),
        Aim("--psnr: greatest overshoot", max(excess, default=None), "at most", 0.2, "{:.3f} dB"),
        *(
            Aim(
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
    return Summary(tables, targets, Plot("Bits per pixel", curves(sized, _NAMES, "target_bpp")))


def _clip_line(own: Row, rows: list[Row]) -> list[str]:
    peers = [mean(rows, "bytes", method=codec) for codec in CLIP_CODECS]
    sizes = [own["bytes"], own["bytes_frame_by_frame"], *peers]
    return [own["sample"], *(shown(size, "{:,.0f}") for size in sizes)]


def _saving(row: Row) -> float:
    return row["bytes"] / row["bytes_frame_by_frame"]
