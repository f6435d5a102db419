"""Holes of an object's size in photographs: how the fills look, and their time beside the peers'."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from rbtr_cli.benchmark import methods, peers, scenes
from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import (
    QUICK_COUNT,
    DataSet,
    Sample,
    mask_sample,
    media_in,
    read_frames,
    sample_of,
)
from rbtr_cli.benchmark.look.features import NETWORK
from rbtr_cli.benchmark.look.measures import score_look
from rbtr_cli.benchmark.methods import PATCHMATCH, SHIFTMAP, TUNED
from rbtr_cli.benchmark.peer_codecs import pillow_pixels
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.timing import bytecode_in, command_folder, in_turns, run_command, timed, timed_python
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import bounding_box, whole, widened
from rbtr_cli.reports.rows import Row

LARGE, OPENCV, COMMAND = "large hole", "OpenCV's read and write", "rbtr complete"
LARGE_SIZE, LARGE_HOLE = (4000, 6000), 1500

_COPY = "import cv2; assert cv2.imwrite('copy.png', cv2.imread('photo.jpg'))"
_TURNS = 3
_SHOWN_MARGIN = 64


def plan(data: DataSet) -> Plan:
    """All methods share the cell of a hole, so that their times are of one run."""
    optional = [PATCHMATCH, SHIFTMAP, *[NETWORK] * (not data.quick)]
    present = list(filter(peers.is_installed, optional))
    cells = [
        Cell(
            photo.labels | {"mask": hole.name, "with": present, "quick": data.quick},
            partial(_measure, photo, hole, present, 1 if data.quick else _TURNS),
            (photo, hole),
            SOLVER_CODE,
        )
        for photo, hole in _own_holes(data) or [(one, _oval(one)) for one in data.photos or data.images]
    ]
    code = (*SOLVER_CODE, "commands", "media", "operations")
    for photo in [] if data.quick else (data.photos or data.images)[:1]:
        cells.append(Cell({"test": LARGE, **photo.labels}, partial(large_hole, photo.read), (photo,), code))
    return Plan(cells, skipped=[name for name in optional if name not in present])


def _own_holes(data: DataSet) -> list[tuple[Sample, Sample]]:
    """Each PHOTO.NAME.png or PHOTO.png in `wide/`, with that photograph."""
    photos = {path.stem: path for path in media_in(data.root / "photos") or media_in(data.root)}
    masks, pairs = media_in(data.root / "wide"), []
    for path in masks[: QUICK_COUNT if data.quick else None]:
        if not (source := photos.get(path.stem) or photos.get(Path(path.stem).stem)):
            raise RbtrError(f"{path}: no photograph has its name; call it PHOTO.png or PHOTO.NAME.png")
        photo = sample_of(source, [source], partial(_read_photo, source))
        pairs.append((photo, mask_sample(path, masks, data.warn)))
    return pairs


def _read_photo(path: Path) -> np.ndarray:
    return read_frames(path, 1, reduce=False)[0]


def _oval(photo: Sample) -> Sample:
    height, width, _ = photo.read().shape
    side = min(height, width)
    return sample_of(
        Path("oval"), [Path("oval")], partial(scenes.oval, height, width, 0.3 * side, 0.4 * side)
    )


def _measure(photo: Sample, hole: Sample, present: list[str], turns: int) -> Outcome:
    clean, missing = photo.read(), hole.read()
    if missing.shape != clean.shape[:2]:
        raise RbtrError("the mask is not of its photograph's size; make them alike")
    damaged, results = np.where(missing[..., None], 0, clean), dict[str, np.ndarray]()

    def timer(name: str, fill: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable[[], Row]:
        return partial(timed, lambda: results.update({name: fill(damaged, missing)}))

    def look(name: str) -> Row:
        return score_look(clean[None], results[name][None], missing[None], with_distance=NETWORK in present)

    fills = {name: partial(methods.tuned_fill, name) for name in TUNED}
    peer = {PATCHMATCH: peers.patchmatch} if PATCHMATCH in present else {}
    times = in_turns({name: timer(name, fill) for name, fill in (fills | peer).items()}, turns)
    rows = {name: row | look(name) for name, row in times.items()}
    if SHIFTMAP in present:
        tries: list[Row] = [
            {"settings": space} | timer(space, partial(peers.shift_map, space=space))() | look(space)
            for space in peers.COLOUR_SPACES
        ]
        rows[SHIFTMAP] = min(tries, key=lambda row: row.get("distance", -row["hole_psnr"]))
        results[SHIFTMAP] = results[rows[SHIFTMAP]["settings"]]
    near = widened(bounding_box(missing) or whole(clean.shape), _SHOWN_MARGIN, clean.shape)
    shown = {"Original": clean, "Input": damaged} | {name: results[name] for name in rows}
    return Outcome(
        [{"method": name} | row for name, row in rows.items()],
        {name: one[near] for name, one in shown.items()},
    )


def large_hole(read: Callable[[], np.ndarray]) -> Outcome:
    """The whole command, beside the least that any tool must do with these files."""
    missing = scenes.oval(*LARGE_SIZE, LARGE_HOLE, LARGE_HOLE)
    with command_folder() as folder:
        scenes.save(folder, [missing])
        Image.fromarray(scenes.mirrored(read(), *LARGE_SIZE)).save(folder / "photo.jpg", quality=92)
        line = "complete photo.jpg --mask 0.png -o out.png"
        cases = {
            OPENCV: partial(timed_python, folder, "-c", _COPY),
            COMMAND: partial(run_command, folder, line, **bytecode_in(folder)),
        }
        rows = in_turns(cases, _TURNS)
        near = widened(bounding_box(missing) or whole(LARGE_SIZE), 1, LARGE_SIZE)
        truth, result = (
            pillow_pixels((folder / name).read_bytes())[near] for name in ("photo.jpg", "out.png")
        )
    rows[COMMAND] |= score_look(truth[None], result[None], missing[near][None], with_distance=False)
    return Outcome([{"method": name} | row for name, row in rows.items()])
