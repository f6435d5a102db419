"""A still hole in clips whose subject passes through it: how the background looks there."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbtr_cli.benchmark import methods, peers, trial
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
from rbtr_cli.benchmark.footage import QUICK_FRAMES, filmed, filmed_shape
from rbtr_cli.benchmark.look.features import NETWORK
from rbtr_cli.benchmark.look.measures import score_look
from rbtr_cli.benchmark.methods import LEAST_ERROR, TUNED, VISUAL_BEST
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.scenes import mirrored, oval
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.media.reading import open_clip

SUBJECT_MARGIN = 4  # Pixels around the subject that are not scored either.
_MOST_FRAMES = 120
_DRAWN_RATE = 25


class Scene(NamedTuple):
    """`subject` reads as a clip, white on black, and `hole` as one mask."""

    clip: Sample
    subject: Sample
    hole: Sample
    frame_rate: float


def plan(data: DataSet) -> Plan:
    names = [name for name in TUNED if not (data.quick and name == VISUAL_BEST)]
    with_distance = not data.quick and peers.is_installed(NETWORK)
    cells = [
        Cell(
            scene.clip.labels | {"method": name, "with": [NETWORK] * with_distance},
            partial(_measure, name, scene, with_distance),
            (scene.clip, scene.subject, scene.hole),
            SOLVER_CODE,
        )
        for scene, name in product(scenes_of(data), names)
    ]
    return Plan(cells, skipped=[NETWORK] * (not with_distance and not data.quick))


def scenes_of(data: DataSet) -> list[Scene]:
    return _own_scenes(data) or [staged(one, *filmed_shape(data)) for one in data.photos or data.images]


def _own_scenes(data: DataSet) -> list[Scene]:
    """Each NAME in `moving/`, with its NAME.object and NAME.hole."""
    paths = {path.stem: path for path in media_in(data.root / "moving")}
    read = partial(read_frames, count=QUICK_FRAMES if data.quick else _MOST_FRAMES, reduce=False)
    stems = [stem for stem in paths if not stem.endswith((".object", ".hole"))]

    def scene(path: Path) -> Scene:
        subject, hole = (paths.get(f"{path.stem}.{part}") for part in ("object", "hole"))
        if not (subject and hole):
            raise RbtrError(f"{path}: it needs the masks {path.stem}.object and .hole beside it; add them")
        clip, masks = (sample_of(one, [one], partial(read, one)) for one in (path, subject))
        return Scene(clip, masks, mask_sample(hole, [hole], data.warn), open_clip(path).mean_rate)

    return [scene(paths[stem]) for stem in stems[: QUICK_COUNT if data.quick else None]]


def staged(photo: Sample, frames: int, height: int, width: int) -> Scene:
    """A pan over a photograph. An oval of it, upside down, crosses the hole against the scene's motion."""

    def crossing(picture: np.ndarray) -> np.ndarray:
        shifts = np.linspace(-0.25 * width, 0.25 * width, frames).astype(int)
        return np.stack([np.roll(picture, shift, axis=1) for shift in shifts])

    def subject() -> np.ndarray:
        return crossing(oval(height, width, 0.5 * height, 0.12 * width))[..., None] * np.uint8(255)

    def clip() -> np.ndarray:
        scene = filmed(photo.read(), frames, height, width)
        return np.where(subject(), crossing(mirrored(photo.read()[::-1], height, width)), scene)

    name = Path(photo.name)
    sample, hole = partial(sample_of, name, [name]), partial(oval, height, width, 0.3 * height, 0.22 * width)
    return Scene(sample(clip), sample(subject), sample(hole), _DRAWN_RATE)


def _measure(method: str, scene: Scene, with_distance: bool) -> Outcome:
    clean, subject, hole = scene.clip.read(), scene.subject.read()[..., 0] > 127, scene.hole.read()
    if subject.shape != clean.shape[:3] or hole.shape != clean.shape[1:3]:
        raise RbtrError("its subject's masks or its hole are of another size or length; make all three alike")
    damaged = np.where(hole[..., None], 0, clean)
    result = methods.tuned_fill(method, damaged, hole, scene.frame_rate)
    background = hole & ~dilate(subject, SUBJECT_MARGIN, square=True)
    row = score_look(clean, result, background, with_distance=with_distance)
    # Only the fill that aims at PSNR is held to a floor in it.
    row["psnr" if method == LEAST_ERROR else "frame_psnr"] = trial.score(clean, result)["psnr"]
    middle = len(clean) // 2
    shown = {"Original": clean[middle], "Input": damaged[middle]} if method == LEAST_ERROR else {}
    return Outcome([row], shown | {method: result[middle]})
