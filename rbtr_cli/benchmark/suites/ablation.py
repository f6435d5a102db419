"""What each change to the paper's model buys."""

from rbtr_cli.benchmark.cells import Plan
from rbtr_cli.benchmark.comparison.plan import sampled
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import CLIP_RATE, USUAL_RATE
from rbtr_cli.benchmark.summary.model import Summary, Table, counted, shown
from rbtr_cli.benchmark.summary.reduce import distinct, lead, mean, pick
from rbtr_cli.benchmark.trial import PER_CHANNEL, Contender
from rbtr_cli.methods.table import find_method
from rbtr_cli.reports.rows import Row

# Label, method and parameters. The others are measured against the first.
VARIANTS: tuple[tuple[str, str, Row], ...] = (
    ("rbtr-tv-plus", "rbtr-tv-plus", {}),
    ("with the nuclear norm, not reweighted", "rbtr-tv-plus", {"norm": "nuclear"}),
    ("without regions", "rbtr-tv-plus", {"regions": "off"}),
    ("without shifts of the grid", "rbtr-tv-plus", {"shifts": 1}),
    ("without each region's own colours", "rbtr-tv-plus", {"adaptation": 0}),
    ("without those or the stretch of chroma", "rbtr-tv-plus", {"adaptation": 0, "chroma": 1}),
    ("without motion", "rbtr-tv-plus", {"motion": 0}),
    ("without TV", "rbtr-tv-plus", {"lambda": 0}),
    ("real colour: the channels share their weights", "rbtr-tv-plus", {"algebra": "real"}),
    ("real colour: each channel has its own", "rbtr-tv-plus", {"algebra": "channels"}),
    ("rbtr-tv", "rbtr-tv", {}),
)


def plan(data: DataSet) -> Plan:
    who = [Contender(label, find_method(name), parameters) for label, name, parameters in VARIANTS]
    clips = [] if data.quick else data.videos[:1]
    cells = sampled("images", data.images, PER_CHANNEL, [USUAL_RATE], who)
    return Plan(cells + sampled("videos", clips, PER_CHANNEL, [CLIP_RATE], who))


def summarise(rows: list[Row]) -> Summary:
    groups = {"picture": pick(rows, set="images"), "clip": pick(rows, set="videos")}
    return Summary([_table(group, noun) for noun, group in groups.items() if group])


def _table(rows: list[Row], noun: str) -> Table:
    names = distinct(rows, "method")
    body = [
        [
            name,
            shown(mean(rows, method=name)),
            shown(lead(rows, name, names[0]), "{:+.2f}"),
            shown(mean(rows, "seconds", method=name)),
        ]
        for name in names
    ]
    title = f"Ablation: means of {counted(rows, noun)}, {rows[0]['rate']:.0%} kept per channel"
    return Table(title, ["Variant", "PSNR, dB", "Over the first, dB", "Seconds"], body)
