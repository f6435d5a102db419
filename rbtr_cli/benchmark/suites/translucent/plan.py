"""Translucent marks on coded clips, and the spots of sensor dust on photographs."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample, media_in, read_frames, sample_of
from rbtr_cli.benchmark.footage import QUICK_FRAMES, moving_clips
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.scenes import save, saved_input
from rbtr_cli.benchmark.timing import command_folder
from rbtr_cli.benchmark.trial import SEED
from rbtr_cli.detection.api import detect
from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import bounding_box, shape_of, widened
from rbtr_cli.imaging.morphology import dilate
from rbtr_cli.imaging.resampling import blur
from rbtr_cli.inpainting.api import complete
from rbtr_cli.media.video.ffmpeg import run_ffmpeg
from rbtr_cli.operations.damage import Box, Damage, Detection
from rbtr_cli.operations.restore import restore_file
from rbtr_cli.options import Kind, Tune
from rbtr_cli.reports.metrics import psnr

AS_HOLE, GIVEN, DETECTED, SPOTS = "filled as a hole", "given its mask", "--detect overlay", "--detect spots"
WIDER, COLOURED = "given a mask 2 pixels wider", "coloured logo"
WAYS = AS_HOLE, GIVEN, WIDER, DETECTED
CLEAN, DUSTY = "clean", "with drawn spots"
_STILL_SCENE = "breakdance"  # Of `moving/`, where time tells nothing.
_NEAR, _AROUND = 2, 20  # Pixels around a mark that are scored, and that are searched.
_MOST_FRAMES = 120
_GREEN = 30, 170, 70  # About as light as most scenes.
# Untagged, HD would be read by another matrix than it was written with.
_CODING = "-c:v libx264 -crf 18 -pix_fmt yuv420p -colorspace smpte170m -color_range tv -threads 1"
_CODE = (*SOLVER_CODE, "matting", "detection", "media", "operations")


def plan(data: DataSet) -> Plan:
    paths = media_in(data.root / "overlays")
    marks = [sample_of(path, paths, partial(_read_mark, path)) for path in paths if path.suffix == ".png"]
    filmed = [path for path in paths if path.suffix != ".png"]
    filmed += [path for path in media_in(data.root / "moving") if path.stem == _STILL_SCENE]
    read = partial(read_frames, count=QUICK_FRAMES if data.quick else _MOST_FRAMES, reduce=False)
    clips = [sample_of(path, filmed, partial(read, path)) for path in filmed] or moving_clips(data)
    marks = marks or [sample_of(Path("logo"), [Path("logo")], drawn_logo)]
    marks.append(sample_of(Path(COLOURED), [Path(COLOURED)], partial(drawn_logo, colour=_GREEN)))
    cells = [
        Cell(
            clip.labels | {"mask": mark.name, "method": way},
            partial(_undo, way, clip, mark),
            (clip, mark),
            _CODE,
        )
        for clip, mark, way in product(clips, marks, (GIVEN,) if data.quick else WAYS)
    ]
    cells += [
        Cell(photo.labels | {"test": test, "method": SPOTS}, partial(_brighten, photo, test), (photo,), _CODE)
        for photo, test in product(data.photos or data.images, (CLEAN, DUSTY))
    ]
    return Plan(cells)


def drawn_logo(height: int = 240, width: int = 432, colour: tuple[int, ...] = (255, 255, 255)) -> np.ndarray:
    """RGBA for a whole frame: a disc and a word, 45% opaque, in its upper right."""
    pen = ImageDraw.Draw(alpha := Image.new("L", (1920, 1080)))
    pen.ellipse((1280, 120, 1460, 300), 115)
    pen.text((1490, 210), "TV 4", 115, ImageFont.load_default(140), "lm", stroke_width=5)
    opacity = np.array(alpha.resize((width, height), Image.Resampling.BOX))
    return np.dstack([np.full((height, width, 3), colour, np.uint8), opacity])


def _read_mark(path: Path) -> np.ndarray:
    with Image.open(path) as mark:
        return np.array(mark.convert("RGBA"))


def _undo(way: str, clip: Sample, mark: Sample) -> Outcome:
    clean = clip.read()
    clean = clean[:, : clean.shape[1] & ~1, : clean.shape[2] & ~1]  # As 4:2:0 needs.
    sized = np.array(Image.fromarray(mark.read()).resize(clean.shape[2:0:-1], Image.Resampling.BOX))
    opacity, marked = sized[..., 3:] / 255, sized[..., 3] > 0
    if not (box := bounding_box(marked)) or marked.all():
        raise RbtrError("a mark must be transparent around what it shows; give it an alpha channel")
    with command_folder() as folder:
        save(folder, np.rint(clean + opacity * (sized[..., :3] - clean.astype(float))).astype(np.uint8))
        run_ffmpeg([*saved_input(folder), *_CODING.split()], folder / "in.mp4")
        Image.fromarray(marked).save(mask := folder / "mask.png")
        rows, columns = area = widened(box, _AROUND, marked.shape)
        search = Detection(Kind.OVERLAY, 1, (Box(columns.start, rows.start, *shape_of(area)[::-1]),))
        damage = {
            AS_HOLE: Damage(mask=mask, grow=_NEAR),
            GIVEN: Damage(mask=mask, translucent=True),
            WIDER: Damage(mask=mask, grow=_NEAR, translucent=True),
            DETECTED: Damage(detection=search),
        }[way]
        if error := restore_file(folder / "in.mp4", folder / "out.mkv", damage, tune=Tune.PSNR).row.get(
            "error"
        ):
            raise RbtrError(error)
        given, result = (
            read_frames(folder / name, len(clean), reduce=False) for name in ("in.mp4", "out.mkv")
        )
    near, middle = dilate(marked, _NEAR, square=True), len(clean) // 2
    shown = {"Input": given[middle]} if way == GIVEN else {}
    return Outcome([{"psnr": psnr(clean[:, near], result[:, near], 255)}], shown | {way: result[middle]})


def _brighten(photo: Sample, test: str) -> Outcome:
    clean = photo.read()
    light = _light_under_spots(clean) if test == DUSTY else np.ones(clean.shape[:2])
    given = np.rint(clean * light[..., None]).astype(np.uint8)
    result = complete(given, detect(given, Kind.SPOTS), translucent=True).image
    if test == CLEAN:
        return Outcome([{"changed": float((result != clean).any(axis=2).mean())}])
    damage, error = (one - clean.astype(float) for one in (given, result))
    left = float(np.vdot(error, damage) / np.vdot(damage, damage)) if damage.any() else None
    return Outcome([{"left": left}], {"Input": given, SPOTS: result})


def _light_under_spots(picture: np.ndarray) -> np.ndarray:
    """Up to six soft discs that take 8 to 20% of the light, where the picture is plain and not dark."""
    grey, random = picture.mean(axis=2, dtype=np.float32), np.random.default_rng(SEED)
    is_open = (blur(np.square(grey - blur(grey, 10)), 15) < 25) & (grey > 70)
    light, places = np.ones(grey.shape), np.indices(grey.shape)
    for _ in range(6):
        if len(candidates := np.argwhere(is_open)):
            away, radius = (
                np.hypot(*(places - random.choice(candidates)[:, None, None])),
                random.uniform(5, 12),
            )
            light *= 1 - random.uniform(0.08, 0.2) * np.exp(-0.7 * (away / radius) ** 3)
            is_open &= away > 60
    return light
