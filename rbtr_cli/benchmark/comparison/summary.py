"""What the tables of such suites share."""

from rbtr_cli.benchmark.published import CITATION, PUBLISHED
from rbtr_cli.benchmark.summary.model import Aim, distinct, gain, is_published, mean, pick
from rbtr_cli.reports.rows import Row

PAPERS_METHOD = "RBTR-TV" + PUBLISHED
SOURCE = (
    f"Published: {CITATION}. The paper does not describe its masks; the code of its baselines samples each "
    "channel on its own. Nor does it say how it reduced its pictures, so its copies differ a little."
)
LEFT_OUT = "A dash marks a run that is left out to save time."


def published_names(rows: list[Row]) -> list[str]:
    """The paper lists its own method last."""
    return distinct(filter(is_published, rows), "method")[::-1]


def cells_won(rows: list[Row], method: str) -> Aim:
    gains = [
        gain(mean(rows, method=method, sample=cell["sample"], rate=cell["rate"]), cell["psnr"])
        for cell in pick(rows, method=PAPERS_METHOD)
    ]
    won = sum(value is not None and value > 0 for value in gains) if gains else None
    what = f"Cells in which {method} is above the published RBTR-TV"
    return Aim(what, won, "at least", len(gains), f"{{}} of {len(gains)}")
