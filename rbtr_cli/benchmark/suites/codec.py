"""Rate against distortion, beside JPEG, WebP and AVIF."""

import math
from bisect import bisect_right
from functools import cache, partial

import numpy as np

from rbtr_cli.benchmark import peers
from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.methods import score
from rbtr_cli.codec import compress, decompress
from rbtr_cli.errors import RbtrError
from rbtr_cli.reports.metrics import psnr
from rbtr_cli.reports.rows import Row

CODEC_CODE = ("algebra", "tensors", "codec")
RBTR, USUAL_BPP, CLIP_PSNR = "rbtr", 0.5, 38.0
_RATES, _QUALITIES = (0.25, 0.5, 1.0, 2.0), (30.0, 40.0)


def plan(data: DataSet) -> Plan:
    cells = []
    for sample in data.photos or data.images:
        for test, key, values, measure in (
            ("size", "target_bpp", _RATES, _to_size),
            ("quality", "target_psnr", _QUALITIES, _to_quality),
        ):
            for value in values:
                labels = {"test": test, **sample.labels, "method": RBTR, key: value}
                cells.append(Cell(labels, partial(measure, sample, value), (sample,), CODEC_CODE))
        for codec in peers.CODECS:
            labels = {"test": "size", **sample.labels, "method": codec}
            cells.append(Cell(labels, partial(_peer_curve, sample, codec), (sample,)))
    for sample in data.videos:
        labels = {"test": "clip", **sample.labels, "method": RBTR, "target_psnr": CLIP_PSNR}
        cells.append(Cell(labels, partial(_clip_against_frames, sample), (sample,), CODEC_CODE))
    return Plan(cells)


def psnr_at_size(codec: str, picture: np.ndarray, sizes: list[float]) -> list[float | None]:
    """A peer's PSNR at exactly these sizes in bytes, or None beyond its reach.

    Its quality setting moves in steps, so the figure is interpolated, in the logarithm of the
    size, between the two settings around it.
    """
    file = cache(lambda quality: peers.encode(codec, picture, quality=quality))

    def at(size: float) -> float | None:
        above = bisect_right(range(101), size, key=lambda quality: len(file(quality)))
        if not 0 < above <= 100:
            return None
        pair = file(above - 1), file(above)
        scores = [psnr(picture, peers.decode(data)) for data in pair]
        return float(np.interp(math.log(size), np.log([len(data) for data in pair]), scores))

    return [at(size) for size in sizes]


def _figures(clean: np.ndarray, data: bytes, result: np.ndarray) -> Row:
    return {"bytes": len(data), "bpp": 8 * len(data) / clean[..., 0].size, **score(clean, result)}


def _to_size(sample: Sample, bpp: float) -> Outcome:
    clean = sample.read()
    try:
        data = compress(clean, bpp=bpp)
    except RbtrError:  # So few bytes hold no header. A peer would have no figure either.
        return Outcome([{"psnr": None}])
    result = decompress(data)
    figures = _figures(clean, data, result)
    pictures = {"Original": clean, f"{RBTR} at {bpp} bpp: {figures['psnr']:.2f} dB": result}
    return Outcome([figures], pictures if bpp == USUAL_BPP else {})


def _to_quality(sample: Sample, decibels: float) -> Outcome:
    clean = sample.read()
    data = compress(clean, psnr=decibels)
    return Outcome([_figures(clean, data, decompress(data))])


def _peer_curve(sample: Sample, codec: str) -> Outcome:
    clean = sample.read()
    scores = psnr_at_size(codec, clean, [bpp * clean[..., 0].size / 8 for bpp in _RATES])
    return Outcome([{"target_bpp": bpp, "psnr": value} for bpp, value in zip(_RATES, scores, strict=True)])


def _clip_against_frames(sample: Sample) -> Outcome:
    clean = sample.read()
    data = compress(clean, psnr=CLIP_PSNR)
    apart = sum(len(compress(frame, psnr=CLIP_PSNR)) for frame in clean)
    return Outcome([_figures(clean, data, decompress(data)) | {"bytes_frame_by_frame": apart}])
