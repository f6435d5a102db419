"""The tables of the `images`, `videos` and `holes` suites."""

from rbtr_cli.benchmark import methods
from rbtr_cli.benchmark.methods import BALANCED, BEST, BIHARMONIC, FAST, FSR, PER_CHANNEL, TV, WHOLE_PIXEL
from rbtr_cli.benchmark.paper import CITATION, PUBLISHED
from rbtr_cli.benchmark.suites.completion import CLIP_RATE, USUAL_RATE
from rbtr_cli.benchmark.summary.model import (
    Aim,
    Plot,
    Summary,
    Table,
    comparable_sets,
    counted,
    curves,
    distinct,
    gain,
    is_published,
    lead,
    mean,
    mean_table,
    pick,
    ratio,
)
from rbtr_cli.reports.rows import Row

_PAPERS_METHOD = "RBTR-TV" + PUBLISHED
_ABLATION = (
    *(TV, methods.TV_MODE, methods.TV_CHANNELS),
    *(methods.RB_RING, methods.RING, methods.RING_CHANNELS),
    *(BALANCED, methods.NONLOCAL_CHANNELS),
)
_PICTURE_GOALS = {
    (BALANCED, PER_CHANNEL): (24.6, 27.4, 29.3, 31.0),
    (BEST, PER_CHANNEL): (25.0, 27.9, 29.8, 31.5),
    (BALANCED, WHOLE_PIXEL): (22.4, 25.1, 26.9, 28.4),
    (BEST, WHOLE_PIXEL): (22.8, 25.4, 27.3, 28.8),
}
_CLIP_GOALS = {"foreman": 36.0, "hall": 39.0, "bus": 26.5, "mother": 45.0}
_PAPERS_PICTURES = 10

_SOURCE = (
    f"Published: {CITATION}. The paper does not describe its masks; the code of its baselines samples each "
    "channel on its own. Nor does it say how it reduced its pictures, so its copies differ a little."
)
_SMOOTHER_CLIPS = (
    "The copies of bus, hall and mother behind this project's figures come from H.264 (CRF 23), so they "
    "are smoother than the paper's, and easier to complete."
)
_LEFT_OUT = "A dash marks a run that is left out to save time."
_PER_CHANNEL_NOTE = f"{_LEFT_OUT} FSR_FAST, Telea and biharmonic take only whole-pixel masks."


def summarise_images(rows: list[Row]) -> Summary:
    images, photos = pick(rows, set="images"), pick(rows, set="photos")
    per_channel, whole = pick(images, sampling=PER_CHANNEL), pick(images, sampling=WHOLE_PIXEL)
    names = [*methods.OWN, methods.TRAIN, methods.RING, *methods.PEERS]
    tables = [
        _by_rate(group, PER_CHANNEL, names, f"{_PER_CHANNEL_NOTE} {_SOURCE * any(map(is_published, group))}")
        for group in comparable_sets(per_channel)
    ]
    usual = {"rate": USUAL_RATE}
    tables += [
        _by_rate(whole, WHOLE_PIXEL, names, f"{_LEFT_OUT} SiLRTC-TT and the real ring are left out too."),
        mean_table(
            f"Full size, whole pixel: mean PSNR in dB of {counted(photos, 'photograph')}",
            photos,
            names,
            {f"{USUAL_RATE:.0%} kept": usual},
        ),
        mean_table(
            f"What the RB algebra buys: mean PSNR in dB at {USUAL_RATE:.0%} kept",
            images,
            _ABLATION,
            {
                sampling.capitalize(): usual | {"sampling": sampling}
                for sampling in (PER_CHANNEL, WHOLE_PIXEL)
            },
            f"The ring models share one solver, and those with TV the paper's λ. {_LEFT_OUT}",
        ),
    ]
    plotted = [*methods.OWN, _PAPERS_METHOD]
    plot = Plot("Share kept, per channel", curves(comparable_sets(per_channel)[0], plotted, "rate"))
    kept = f"{USUAL_RATE:.0%} kept, whole pixel"
    targets = [
        *_paper_picture_targets([row for row in images if row["paper_name"]]),
        _cells_won(per_channel, BEST),
        Aim(f"fast over biharmonic, {kept}", lead(whole, FAST, BIHARMONIC, **usual), "at least", 1),
        Aim(f"balanced over biharmonic, photos, {kept}", lead(photos, BALANCED, BIHARMONIC), "at least", 1.5),
    ]
    return Summary(tables, targets, plot)


def summarise_videos(rows: list[Row]) -> Summary:
    names = [*methods.OWN, methods.FRAME_BY_FRAME, *methods.PEERS]
    per_channel, whole = pick(rows, sampling=PER_CHANNEL), pick(rows, sampling=WHOLE_PIXEL)
    columns = {
        f"{clip} {rate:.0%}": {"sample": clip, "rate": rate}
        for clip in distinct(rows, "sample")
        for rate in sorted(distinct(rows, "rate"))
    }
    caveats = f" {_SOURCE} {_SMOOTHER_CLIPS}" * any(map(is_published, rows))
    tables = [
        mean_table(
            f"Clips, {sampling}: PSNR in dB, the mean over frames, by share kept",
            group,
            [*names, *_published_names(group)],
            columns,
            f"{_LEFT_OUT} {note}",
        )
        for sampling, group, note in [
            (PER_CHANNEL, per_channel, f"SiLRTC-TT and the real ring are left out too.{caveats}"),
            (
                WHOLE_PIXEL,
                whole,
                "FSR_FAST, best, fast and rbtr-tv are left out too. Peers see single frames.",
            ),
        ]
    ]
    sparse = pick(per_channel, rate=CLIP_RATE)
    times = [mean(sparse, "seconds", method=name) for name in (BALANCED, methods.FRAME_BY_FRAME)]
    versus = f"balanced against frame by frame, {CLIP_RATE:.0%} kept"
    targets = [
        _cells_won(per_channel, BALANCED),
        *(
            Aim(
                f"best, {clip}, {CLIP_RATE:.0%} kept",
                mean(sparse, paper_name=clip, method=BEST),
                "at least",
                goal,
            )
            for clip, goal in _CLIP_GOALS.items()
        ),
        Aim(f"{versus}: gain", lead(sparse, BALANCED, methods.FRAME_BY_FRAME), "at least", 2),
        Aim(f"{versus}: time", ratio(*times), "at most", 1.5, "{:.2f}×"),
    ]
    return Summary(tables, targets)


def summarise_holes(rows: list[Row]) -> Summary:
    masks = distinct(rows, "mask")
    title = f"Holes: mean PSNR in dB of {counted(rows, 'picture')}"
    table = mean_table(title, rows, methods.OWN + methods.PEERS, {mask: {"mask": mask} for mask in masks})
    targets = [
        Aim(f"balanced over {peer}, {mask}", lead(rows, BALANCED, peer, mask=mask), relation, goal)
        for peer, relation, goal in [(BIHARMONIC, "at least", 2), (FSR, "above", 0)]
        for mask in masks
    ]
    return Summary([table], targets)


def _by_rate(rows: list[Row], sampling: str, names: list[str], note: str) -> Table:
    columns = {f"{rate:.0%} kept": {"rate": rate} for rate in sorted(distinct(rows, "rate"))}
    title = f"{sampling.capitalize()}: mean PSNR in dB of {counted(rows, 'picture')}"
    return mean_table(title, rows, [*names, *_published_names(rows)], columns, note.strip())


def _published_names(rows: list[Row]) -> list[str]:
    """The paper lists its own method last."""
    return distinct(filter(is_published, rows), "method")[::-1]


def _cells_won(rows: list[Row], method: str) -> Aim:
    gains = [
        gain(mean(rows, method=method, sample=cell["sample"], rate=cell["rate"]), cell["psnr"])
        for cell in pick(rows, method=_PAPERS_METHOD)
    ]
    won = sum(value is not None and value > 0 for value in gains) if gains else None
    what = f"Cells in which {method} is above the published RBTR-TV"
    return Aim(what, won, "at least", len(gains), f"{{}} of {len(gains)}")


def _paper_picture_targets(rows: list[Row]) -> list[Aim]:
    """These figures are means of the paper's ten pictures, and say nothing about other ones."""
    if len(distinct(rows, "paper_name")) < _PAPERS_PICTURES:
        return []
    goals = [(TV, PER_CHANNEL, USUAL_RATE, 25.6)] + [
        (method, sampling, rate, goal)
        for (method, sampling), figures in _PICTURE_GOALS.items()
        for rate, goal in zip(sorted(distinct(rows, "rate")), figures, strict=True)
    ]
    return [
        Aim(
            f"{method}, {sampling}, {rate:.0%} kept",
            mean(rows, method=method, sampling=sampling, rate=rate),
            "at least",
            goal,
        )
        for method, sampling, rate, goal in goals
    ]
