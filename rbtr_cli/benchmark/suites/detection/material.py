"""Damaged pictures and clips that come with their truth, in the data's `scans/` and `dirt/`."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbtr_cli.benchmark.data import QUICK_SIDE, DataSet, Sample, media_in, read_frames, sample_of
from rbtr_cli.benchmark.footage import clips_in
from rbtr_cli.errors import RbtrError


class Case(NamedTuple):
    """`marks` is where the damage is, in the shape that `complete` takes."""

    clean: np.ndarray
    damaged: np.ndarray
    marks: np.ndarray


def scans(data: DataSet) -> list[tuple[Sample, Sample, Sample]]:
    """Each NAME, with its NAME.restored and NAME.mask."""
    paths = {path.stem: path for path in media_in(data.root / "scans")}

    def read(path: Path) -> np.ndarray:
        (pixels,) = read_frames(path, 1, reduce=False)
        return pixels[: 4 * QUICK_SIDE, : 4 * QUICK_SIDE] if data.quick else pixels

    def sample(stem: str, scan: Path) -> Sample:
        if stem not in paths:
            raise RbtrError(f"{scan}: it has no {stem} beside it; add that picture, or move the scan")
        return sample_of(paths[stem], [paths[stem]], partial(read, paths[stem]))

    return [
        (sample(stem, path), sample(f"{stem}.restored", path), sample(f"{stem}.mask", path))
        for stem, path in paths.items()
        if not stem.endswith((".restored", ".mask"))
    ]


def scan_case(scan: Sample, restored: Sample, mask: Sample) -> Case:
    case = Case(restored.read(), scan.read(), mask.read()[..., 0] > 127)
    if len({pixels.shape[:2] for pixels in case}) > 1:
        raise RbtrError("its restored version or its mask is of another size; make all three alike")
    return case


def dirty_clips(data: DataSet) -> list[tuple[Sample, Sample]]:
    """Each clip in `dirt/`, with the clean one of its name in `clips/`."""
    dirty = clips_in(data, "dirt")
    clean = {sample.name: sample for sample in clips_in(data, "clips")} if dirty else {}
    if lone := [sample.name for sample in dirty if sample.name not in clean]:
        raise RbtrError(f"{data.root / 'dirt'}: {lone[0]} has no clean clip of its name in clips/; add that")
    return [(sample, clean[sample.name]) for sample in dirty]


def dirt_case(dirty: Sample, clean: Sample) -> Case:
    damaged = dirty.read()
    truth = clean.read()[: len(damaged)]
    if truth.shape != damaged.shape:
        raise RbtrError("its clean clip is shorter, or of another size; make them alike")
    return Case(truth, damaged, (truth != damaged).any(axis=-1))
