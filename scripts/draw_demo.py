"""Set each damaged sample beside its restoration: `python scripts/draw_demo.py DAMAGED RESTORED`."""

import sys
from pathlib import Path

from rbtr_cli.media.clip import Frame
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.reports.sheet import draw_sheet, panels


def middle_frame(path: Path) -> Frame:
    frames = list(open_clip(path, MediaSettings()).frames())
    return frames[len(frames) // 2]


def main(damaged: Path, restored: Path) -> None:
    for path in sorted(damaged.iterdir()):
        result = next(restored.glob(f"{path.stem}.*"))
        sheet = draw_sheet(panels({"Before": middle_frame(path), "After": middle_frame(result)}))
        sheet.save(target := restored / f"demo-{path.stem}.jpg", quality=90)
        print(f"Before and after: {target}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
