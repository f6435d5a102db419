"""Rate against distortion, beside picture codecs and video codecs at their best settings."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.peer_codecs import CLIP_CODECS, CODECS, PICTURE_CODECS, Encoder
from rbtr_cli.benchmark.peers import is_installed
from rbtr_cli.benchmark.suites.codec.rate_curve import read_curve
from rbtr_cli.benchmark.suites.codec.ssimulacra import ssimulacra2
from rbtr_cli.benchmark.trial import score
from rbtr_cli.codec import compress, decompress
from rbtr_cli.errors import RbtrError
from rbtr_cli.reports.metrics import psnr
from rbtr_cli.reports.rows import Row

CODEC_CODE = ("lowrank", "codec")
RBTR, VISUAL, USUAL_BPP, CLIP_PSNR = "rbtr", "rbtr --tune visual", 0.5, 38.0
_TUNES = {RBTR: "psnr", VISUAL: "visual"}
_RATES, _QUALITIES = (0.25, 0.5, 1.0, 2.0), (30.0, 40.0)
_MEASURES: dict[str, Callable[[np.ndarray, np.ndarray], float]] = {"psnr": psnr, "ssimulacra2": ssimulacra2}
# How near its goal a peer's file must be to interpolate from: in the logarithm of its size, or in dB.
_NEAR_SIZE, _NEAR_SIZE_IF_SLOW, _NEAR_PSNR = math.log(1.03), math.log(1.2), 0.5


def plan(data: DataSet) -> Plan:
    cells = []
    for sample in data.photos or data.images:
        for method in _TUNES:
            for test, key, values, measure in (
                ("size", "target_bpp", _RATES, _to_size),
                ("quality", "target_psnr", _QUALITIES, _to_quality),
            ):
                for value in values:
                    labels = {"test": test, **sample.labels, "method": method, key: value}
                    cells.append(Cell(labels, partial(measure, sample, method, value), (sample,), CODEC_CODE))
        for codec in PICTURE_CODECS:
            labels = {"test": "size", **sample.labels, "method": codec}
            cells.append(Cell(labels, partial(_peer_at_sizes, sample, codec), (sample,)))
    for sample in data.videos:
        labels = {"test": "clip", **sample.labels, "method": RBTR, "target_psnr": CLIP_PSNR}
        cells.append(Cell(labels, partial(_clip_against_frames, sample), (sample,), CODEC_CODE))
        for codec in CLIP_CODECS:
            cells.append(Cell(labels | {"method": codec}, partial(_peer_clip, sample, codec), (sample,)))
    used = [codec for codec in CODECS if any(cell.labels["method"] == codec for cell in cells)]
    skipped = [
        f"{codec} ({encoder.settings})"
        for codec in filter(is_installed, used)
        for encoder in CODECS[codec]
        if not encoder.works
    ]
    return Plan(cells, skipped=skipped)


def scores_at_sizes(encoder: Encoder, picture: np.ndarray, sizes: Sequence[float]) -> list[Row]:
    """Each measure at exactly these sizes in bytes. A size beyond the encoder's reach has an empty row."""

    def measure(setting: int) -> list[float]:
        size, result = encoder.code(picture, encoder.levels[setting])
        return [math.log(size), *(compare(picture, result) for compare in _MEASURES.values())]

    near = _NEAR_SIZE_IF_SLOW if encoder.slow else _NEAR_SIZE
    found = read_curve(measure, len(encoder.levels), [math.log(size) for size in sizes], near)
    return [dict(zip(_MEASURES, scores, strict=True)) if scores else {} for scores in found]


def _figures(clean: np.ndarray, data: bytes, result: np.ndarray) -> Row:
    return {"bytes": len(data), "bpp": 8 * len(data) / clean[..., 0].size, **score(clean, result)}


def _to_size(sample: Sample, method: str, bpp: float) -> Outcome:
    clean = sample.read()
    try:
        data = compress(clean, bpp=bpp, tune=_TUNES[method])
    except RbtrError:  # So few bytes hold no header. A peer would have no figure either.
        return Outcome([dict.fromkeys(_MEASURES)])
    result = decompress(data)
    figures = _figures(clean, data, result) | {"ssimulacra2": ssimulacra2(clean, result)}
    pictures = {"Original": clean, f"{method} at {bpp} bpp: {figures['psnr']:.2f} dB": result}
    return Outcome([figures], pictures if bpp == USUAL_BPP else {})


def _to_quality(sample: Sample, method: str, decibels: float) -> Outcome:
    clean = sample.read()
    data = compress(clean, psnr=decibels, tune=_TUNES[method])
    return Outcome([_figures(clean, data, decompress(data))])


def _peer_at_sizes(sample: Sample, codec: str) -> Outcome:
    """For each size and measure, the best of the codec's settings."""
    clean = sample.read()
    sizes = [bpp * clean[..., 0].size / 8 for bpp in _RATES]
    curves = {each.settings: scores_at_sizes(each, clean, sizes) for each in CODECS[codec] if each.works}
    rows: list[Row] = [{"target_bpp": bpp} for bpp in _RATES]
    for index, row in enumerate(rows):
        for key in _MEASURES:
            reached = [(curve[index][key], settings) for settings, curve in curves.items() if curve[index]]
            row[key], row[f"{key}_settings"] = max(reached, default=(None, None))
    return Outcome(rows)


def _peer_clip(sample: Sample, codec: str) -> Outcome:
    clean, (encoder,) = sample.read(), CODECS[codec]

    def measure(setting: int) -> list[float]:
        size, result = encoder.code(clean, encoder.levels[setting])
        return [psnr(clean, result), math.log(size)]

    (found,) = read_curve(measure, len(encoder.levels), [CLIP_PSNR], _NEAR_PSNR)
    return Outcome([{"bytes": round(math.exp(found[0])) if found else None, "settings": encoder.settings}])


def _clip_against_frames(sample: Sample) -> Outcome:
    clean = sample.read()
    data = compress(clean, psnr=CLIP_PSNR)
    apart = sum(len(compress(frame, psnr=CLIP_PSNR)) for frame in clean)
    return Outcome([_figures(clean, data, decompress(data)) | {"bytes_frame_by_frame": apart}])
