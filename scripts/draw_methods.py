"""The paper's experiment on one picture, method by method: `python scripts/draw_methods.py IN OUT`."""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli import complete
from rbtr_cli.media.clip import Frame
from rbtr_cli.reports.metrics import psnr
from rbtr_cli.reports.sheet import draw_sheet, panels

RATE = 0.1
METHODS = ("silrtc-tt", "mf-tttv", "qtt-srtd", "t-ctv", "rbtr-tv", "rbtr-tv-plus")


def main(source: Path, target: Path) -> None:
    clean = np.asarray(Image.open(source).convert("RGB"))
    missing = np.random.default_rng(0).random(clean.shape) >= RATE
    views = {"Original": clean, f"{RATE:.0%} of each channel kept": (damaged := clean * ~missing)}
    for method in METHODS:
        result = complete(damaged, missing, method=method).image
        views[f"{method}, {psnr(clean, result):.1f} dB"] = result
    sheet = draw_sheet(panels({caption: Frame(pixels) for caption, pixels in views.items()}), rows=2)
    sheet.save(target, quality=90)
    print(f"The methods side by side: {target}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
