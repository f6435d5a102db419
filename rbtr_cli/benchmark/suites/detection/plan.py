"""Find and fill known damage, beside the true mask and the filters."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import numpy as np

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.footage import moving_clips
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.suites.detection import cost, drawing, material
from rbtr_cli.benchmark.suites.detection.filters import FILTERS, MEDIANS, TMEDIANS, UNTOUCHED
from rbtr_cli.benchmark.suites.detection.material import Case
from rbtr_cli.detection.api import detect
from rbtr_cli.errors import RbtrError
from rbtr_cli.inpainting.api import complete
from rbtr_cli.options import Kind
from rbtr_cli.reports.metrics import psnr
from rbtr_cli.reports.rows import Row

FOUND, TRUE_MASK = "--detect", "true mask"
PSNR_CAP = 70.0
RANDOM_RATES, SALT_RATES = (0.1, 0.3, 0.5), (0.1, 0.4, 0.7)
TEXTS = ("fixed text", "fixed text, --within", "changing text, --within")

_CODE = (*SOLVER_CODE, "detection")
_DRAWN_FRAMES = 12
_SHOWN_RATES = (None, 0.3)


def plan(data: DataSet) -> Plan:
    photos, clips = data.photos or data.images, moving_clips(data)
    for_pictures = (UNTOUCHED, next(iter(MEDIANS)), FOUND, TRUE_MASK)
    for_clips = (UNTOUCHED, *TMEDIANS, FOUND, TRUE_MASK)
    cells = []
    for scan in material.scans(data):
        cells += _cells({"test": "scan"}, Kind.DUST, material.scan_case, scan, for_pictures)
    for photo in photos[:2]:
        cells += _cells(
            {"test": "drawn dust"}, Kind.DUST, partial(_drawn, drawing.dust), [photo], for_pictures
        )
    for photo, kind in product(photos, (Kind.DUST, Kind.IMPULSE)):
        cells += _cells({"test": f"clean, {kind}"}, kind, _clean, [photo], [FOUND])
    for pair in material.dirty_clips(data):
        cells += _cells({"test": "dirt"}, Kind.DUST, material.dirt_case, pair, for_clips)
    for clip in clips:
        for test, draw in (("drawn dirt", drawing.dirt), ("line scratches", drawing.line_scratches)):
            cells += _cells({"test": test}, Kind.DUST, partial(_drawn, draw), [clip], for_clips)
        cells += _cells({"test": "clean clip"}, Kind.DUST, _clean, [clip], [*TMEDIANS, FOUND])
        for test in TEXTS:
            labels = {"test": test, **clip.labels, "method": FOUND}
            cells.append(Cell(labels, partial(_measure_text, test, clip), (clip,), _CODE))
    noises = [
        ("random values", drawing.random_values, RANDOM_RATES, (*MEDIANS, FOUND)),
        ("salt and pepper", drawing.salt_and_pepper, SALT_RATES, (*MEDIANS, FOUND, TRUE_MASK)),
    ]
    for image, (test, noise, rates, names) in product(data.images, noises):
        for rate in rates[1:2] if data.quick else rates:
            case = partial(_drawn, partial(noise, rate=rate))
            cells += _cells({"test": test, "rate": rate}, Kind.IMPULSE, case, [image], names)
    return Plan(cells + ([] if data.quick else cost.cells(data, clips)))


def _cells(
    labels: Row, kind: Kind, case: Callable[..., Case], samples: Iterable[Sample], names: Iterable[str]
) -> list[Cell]:
    used, shown = tuple(samples), labels.get("rate") in _SHOWN_RATES
    return [
        Cell(
            {**labels, **used[0].labels, "method": name},
            partial(_measure, name, kind, partial(case, *used), shown),
            used,
            () if name in FILTERS else _CODE,
        )
        for name in names
    ]


def _drawn(draw: Callable[[np.ndarray], drawing.Drawn], sample: Sample) -> Case:
    clean = sample.read()
    clean = clean[:_DRAWN_FRAMES] if clean.ndim == 4 else clean
    return Case(clean, *draw(clean))


def _clean(sample: Sample) -> Case:
    clean = sample.read()
    return Case(clean, clean, np.zeros(clean.shape[:-1], bool))


def _measure(method: str, kind: Kind, case: Callable[[], Case], shown: bool) -> Outcome:
    clean, damaged, marks = case()
    if method in FILTERS:
        result = FILTERS[method](damaged)
    else:
        result = complete(damaged, marks if method == TRUE_MASK else detect(damaged, kind), tune="psnr").image
    # A clip counts as one tall picture: the error is that of all its samples.
    tall = (-1, *clean.shape[-2:])
    score = min(psnr(clean.reshape(tall), result.reshape(tall)), PSNR_CAP)
    row = {"psnr": score, "changed": float((result != damaged).any(axis=-1).mean())}
    if method != FOUND or not shown or not marks.any():
        return Outcome([row])
    pictures = {"Damaged": damaged, f"{FOUND} {kind}: {score:.2f} dB": result}
    return Outcome(
        [row], {name: one[len(one) // 2] if one.ndim == 4 else one for name, one in pictures.items()}
    )


def _measure_text(test: str, clip: Sample) -> Outcome:
    shown, text = drawing.text(clip.read(), changing="changing" in test)
    within = drawing.text_strip(*shown.shape[1:3]) if "--within" in test else None
    try:
        found = detect(shown, Kind.OVERLAY, within=within)
    except RbtrError:  # The scene is too still, so nothing is marked.
        found = np.zeros_like(text)
    return Outcome([{"marked": float(found[text].mean()), "area": float(found.sum() / text.sum())}])
