"""Drawn scenes: collages with the details that pass for dust, and pages of print."""

import string
from pathlib import Path

import cv2
import numpy as np
from matplotlib import get_data_path
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from .chance import blurred, clouds, spread, stroke, walk
from .photographs import photographs

SIDE = 1024
FONTS = ["DejaVuSans", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "STIXGeneralItalic"]  # from Matplotlib


def collage(rng: Generator) -> np.ndarray:
    """An 8-bit RGB scene, drawn large so that it is sharp and smooth-edged once reduced."""
    canvas = _surface(rng, SIDE)
    if rng.random() < 0.07:
        canvas = (canvas * rng.uniform(0, 0.2)).astype(np.uint8)
        _stars(rng, canvas)
    if rng.random() < 0.7:
        _land(rng, canvas)
    for _ in range(rng.integers(3, 25)):
        _object(rng, canvas)
    details = [
        _print,
        _print,
        _windows,
        _eye,
        _eye,
        _tree,
        _mast,
        _clutter,
        _glints,
        _lattice,
        _lattice,
        _dial,
    ]
    for _ in range(rng.integers(15, 55)):
        details[rng.integers(len(details))](rng, canvas, rng.uniform(0, SIDE, 2))
    return canvas


def page(rng: Generator) -> np.ndarray:
    """Lines of print on plain paper, with figures and punctuation that stand alone."""
    sheet = Image.new("RGB", (SIDE // 2, SIDE // 2), tuple(rng.integers(200, 245) + rng.integers(-10, 10, 3)))
    pen, top = ImageDraw.Draw(sheet), 0.0
    letters = list(string.ascii_letters + "etaoinsiij" * 3 + string.digits * 2 + " " * 30 + ".....,,:;'-!?")
    while top < sheet.height:
        size = spread(rng, 16, 50)
        font = ImageFont.truetype(Path(get_data_path(), "fonts", "ttf", f"{rng.choice(FONTS)}.ttf"), size)
        words = "".join(rng.choice(letters, rng.integers(3, 50)))
        pen.text((rng.uniform(0, 150), top), words, (int(rng.integers(0, 90)),) * 3, font)
        top += size * spread(rng, 1.2, 3)
    return np.array(sheet)


def _colour(rng: Generator) -> list[float]:
    grey = 255 * rng.beta(0.7, 0.7)
    return np.clip(grey + rng.normal(0, spread(rng, 2, 50), 3), 0, 255).tolist()


def _surface(rng: Generator, side: int) -> np.ndarray:
    """A square of shaded paint, rough stuff or a photograph."""
    kind = rng.random()
    if kind < 0.35:
        source = photographs()[rng.integers(len(photographs()))]
        cut = int(min(*source.shape[:2], max(8, side / spread(rng, 1.2, 6))))
        top, left = (rng.integers(extent - cut + 1) for extent in source.shape[:2])
        piece = source[top : top + cut, left : left + cut]
        return cv2.resize(piece, (side, side), interpolation=cv2.INTER_CUBIC)
    shade = clouds(rng, side, side) * spread(rng, 3, 30)
    if kind < 0.65:
        grains = np.geomspace(spread(rng, 2.5, 8), 60, 3)
        rough = sum(clouds(rng, side, grain) * rng.random() for grain in grains)
        if rng.random() < 0.5:  # foam, snow and gravel have bright or dark points
            rough = rng.choice([-0.5, 0.5]) * np.maximum(rough, 0) ** 2
        elif rng.random() < 0.5:  # folds and veins
            rough = rng.choice([-3, 3]) * np.exp(
                -spread(rng, 1, 4) * np.abs(clouds(rng, side, spread(rng, 25, 120)))
            )
        if rng.random() < 0.4:  # ripples and wood
            rough = cv2.resize(rough[:, : max(2, side // rng.integers(2, 12))], (side, side))
        shade = shade + rough * spread(rng, 5, 45) * np.abs(clouds(rng, side, 200))
    return np.clip(shade[..., None] + np.float32(_colour(rng)), 0, 255).astype(np.uint8)


def _land(rng: Generator, canvas: np.ndarray) -> None:
    """Busy ground below a ragged horizon."""
    ground = _surface(rng, SIDE)
    for _ in range(rng.integers(0, 70)):
        (_clutter if rng.random() < 0.75 else _windows)(rng, ground, rng.uniform(0, SIDE, 2))
    if rng.random() < 0.3:
        _lamps(rng, ground)
    horizon = rng.uniform(0.1, 0.7) * SIDE + (rng.standard_t(3, SIDE) * spread(rng, 0.1, 4)).cumsum()
    ragged = clouds(rng, SIDE, spread(rng, 4, 20)) * spread(rng, 0.3, 25)
    cv2.copyTo(ground, (np.arange(SIDE)[:, None] + ragged > horizon).astype(np.uint8), canvas)


def _lamps(rng: Generator, canvas: np.ndarray) -> None:
    """Dusk, and lamps that glow."""
    light = np.zeros(canvas.shape, np.float32)
    rows, columns = rng.integers(0, SIDE, (2, 120))
    light[rows, columns] = rng.uniform((0.9, 0.4, 0), (1, 0.8, 0.4), (120, 3)) * rng.uniform(
        2e3, 9e3, (120, 1)
    )
    glow = blurred(light, 2) + blurred(light, 5)
    canvas[:] = np.clip(canvas * np.float32(rng.uniform(0.3, 0.8)) + glow, 0, 255)


def _object(rng: Generator, canvas: np.ndarray) -> None:
    """A box or a round thing, perhaps with bright rims and dark seams."""
    side = int(spread(rng, 50, 450))
    top, left = rng.integers(0, SIDE - side, 2)
    middle, extent = side // 2, (side * rng.uniform(0.15, 0.36, 2)).astype(int)
    angle = int(rng.uniform(0, 180) if rng.random() < 0.5 else rng.normal(0, 2))
    if rng.random() < 0.5:
        outline = cv2.ellipse2Poly((middle, middle), extent.tolist(), angle, 0, 360, 5)
    else:
        outline = cv2.boxPoints(((middle, middle), (2 * extent).tolist(), angle)).astype(np.int32)
    inside = cv2.fillPoly(np.zeros((side, side), np.uint8), [outline], 1)
    place = canvas[top : top + side, left : left + side]
    np.copyto(place, _surface(rng, side), where=inside[..., None] > 0)
    for inset in [1, *rng.uniform(0.5, 1, 3)][: rng.integers(0, 5)]:
        rim = middle + (np.vstack([outline, outline[:1]]) - middle) * inset + (left, top)
        colour = _colour(rng) if rng.random() < 0.6 else [rng.uniform(190, 255)] * 3
        stroke(canvas, rim[: rng.integers(len(rim) // 2, 2 * len(rim))], colour, spread(rng, 2, 9))


def _print(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    size, colour, font = spread(rng, 0.4, 2.5), _colour(rng), int(rng.integers(0, 8))
    letters = list(string.ascii_letters + string.digits + "      ..,,:;-'!/ii")
    weight = max(1, round(size * rng.uniform(0.8, 2.5)))
    for line in range(rng.integers(1, 6)):
        words = rng.choice(list(string.ascii_uppercase)) + "".join(rng.choice(letters, rng.integers(2, 25)))
        origin = (int(at[0]), int(at[1] + 36 * size * line))
        cv2.putText(canvas, words, origin, font, size, colour, weight, cv2.LINE_AA)


def _windows(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """A wall with rows of windows, rivets or lamps, of which some are missing."""
    pitch = spread(rng, 7, 40) * rng.uniform(0.7, 1.4, 2)
    pane, counts = pitch * rng.uniform(0.15, 0.7, 2), rng.integers((3, 1), (14, 8))
    cv2.rectangle(canvas, at.astype(int), (at + pitch * (counts + 0.5)).astype(int), _colour(rng), -1)
    colour, share = np.array(_colour(rng)), rng.uniform(0.5, 1.5)
    for cell in np.ndindex(*counts):
        if rng.random() < share:
            corner = at + pitch * (np.array(cell) + 0.5)
            shade = (colour * rng.uniform(0.7, 1.1)).tolist()
            cv2.rectangle(canvas, corner.astype(int), (corner + pane).astype(int), shade, -1)


def _lattice(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """Glazing bars, railings, mortar or seams."""
    pitch, counts = spread(rng, 14, 80) * rng.uniform(0.6, 1.6, 2), rng.integers((2, 1), (7, 5))
    axes = np.eye(2) + rng.normal(0, spread(rng, 0.005, 0.3), (2, 2))
    corners = at + np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * pitch * counts @ axes
    if rng.random() < 0.65:
        cv2.fillPoly(canvas, [corners.astype(np.int32)], _colour(rng))
    colour, width = _colour(rng), spread(rng, 1.5, 7)
    stroke(canvas, corners, colour, width * rng.uniform(1, 3))
    for axis in (0, 1):
        for share in np.arange(1, counts[axis]) / counts[axis]:
            start = at + share * (corners[1 + 2 * axis] - at)
            stroke(canvas, np.array([start, start + corners[3 - 2 * axis] - at]), colour, width)


def _dial(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """A button, wheel or knob, whose rings catch the light."""
    extent = spread(rng, 10, 120) * np.array([1, min(1, rng.uniform(0.4, 2))])
    centre, tilt, lit = at.astype(int), rng.uniform(0, 180), rng.uniform(0, 360)
    cv2.ellipse(canvas, centre, extent.astype(int), tilt, 0, 360, _colour(rng), -1)
    for share in rng.uniform(0.4, 1, rng.integers(1, 5)):
        ring, arc, width = (extent * share).astype(int), rng.uniform(40, 220), int(spread(rng, 2, 7))
        cv2.ellipse(canvas, centre, ring, tilt, 0, 360, _colour(rng), width + 2)
        cv2.ellipse(canvas, centre, ring, tilt, lit - arc, lit + arc, [rng.uniform(150, 255)] * 3, width)


def _eye(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """An eye or a glossy bead, with its catchlight."""
    radius, centre = spread(rng, 6, 45), at.astype(int)
    if rng.random() < 0.7:
        white = (int(radius * rng.uniform(1.6, 2.4)), int(radius * rng.uniform(0.7, 1.1)))
        tilt = rng.normal(0, 10)
        cv2.ellipse(canvas, centre, white, tilt, 0, 360, [rng.uniform(70, 230)] * 3, -1)
        cv2.ellipse(canvas, centre, white, tilt, 180, 360, [rng.uniform(0, 60)] * 3, int(radius / 3))
    cv2.circle(canvas, centre, int(radius), (rng.uniform(10, 110) * rng.uniform(0.6, 1, 3)).tolist(), -1)
    cv2.circle(canvas, centre, int(radius * rng.uniform(0.3, 0.7)), [rng.uniform(0, 25)] * 3, -1)
    for _ in range(rng.integers(1, 3)):
        light = (at + radius * rng.uniform(-0.45, 0.45, 2)).astype(int)
        extent = (1 + radius * rng.uniform(0.06, 0.25, 2)).astype(int)
        cv2.ellipse(canvas, light, extent, 0, 0, 360, [rng.uniform(170, 255)] * 3, -1)


def _tree(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """Forking branches, or a tuft of grass or hair."""
    colour, tuft = _colour(rng), rng.random() < 0.4
    heading = rng.normal(-np.pi / 2, 0.4)
    if tuft:
        cv2.circle(canvas, at.astype(int), 30, colour, -1)
    limbs = [(at, heading, spread(rng, 40, 130), spread(rng, 4, 14))]
    if tuft:
        limbs = [(at + rng.normal(0, 12, 2), rng.normal(heading, 0.4), 130, 1.5) for _ in range(40)]
    while limbs:
        start, heading, length, width = limbs.pop()
        path = walk(start, heading + rng.normal(0, 0.12, 6).cumsum(), length * rng.uniform(0.5, 1.2))
        stroke(canvas, path, colour, width)
        if width > 1.5:
            limbs += [
                (path[rng.integers(3, 7)], rng.normal(heading, 0.6), 0.75 * length, 0.62 * width)
                for _ in range(rng.integers(2, 4))
            ]


def _mast(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """A pole with cross-bars, and the wires or rigging that hang from it."""
    colour, height = _colour(rng), spread(rng, 80, 500)
    stroke(canvas, np.array([at, at + np.array([rng.normal(0, 5), height])]), colour, spread(rng, 3, 14))
    heading, sag, width = rng.uniform(-0.3, 3.4), rng.uniform(0, 0.25), spread(rng, 1, 4)
    for _ in range(rng.integers(1, 6)):
        start = at + np.array([0, rng.uniform(0, 0.4) * height])
        stroke(canvas, start + np.array([[-0.1, 0], [0.1, 0]]) * height, colour, 3)
        if rng.random() < 0.5:
            headings = rng.normal(heading, 0.06) + sag * np.linspace(1, -1, 30)
            stroke(canvas, walk(start, headings, 1.5 * SIDE), colour, width)


def _clutter(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """A crowd of small things: leaves, stones, roofs, cars."""
    size, palette = spread(rng, 2, 14), [np.array(_colour(rng)) for _ in range(rng.integers(2, 6))]
    count, angle, disorder = rng.integers(60, 250), rng.normal(0, 20), spread(rng, 2, 90)
    places = at + rng.uniform(-1, 1, (count, 2)) * size * count**0.5 * rng.uniform(0.4, 1.1, 2)
    extents = size * rng.lognormal(0, 0.6, (count, 2)) * (spread(rng, 1, 3), 0.8)
    for place, extent in zip(places.tolist(), extents.tolist(), strict=True):
        corners = cv2.boxPoints((place, extent, rng.normal(angle, disorder)))
        colour = palette[rng.integers(len(palette))] * rng.uniform(0.6, 1.2)
        cv2.fillConvexPoly(canvas, corners.astype(np.int32), colour.tolist())


def _glints(rng: Generator, canvas: np.ndarray, at: np.ndarray) -> None:
    """Highlights along whatever edges are near."""
    left, top = at.astype(int)
    place = canvas[top : top + 200, left : left + 200]
    grey = blurred(place[..., 1].copy(), 2)
    edges = np.argwhere(cv2.Canny(grey, 60, 120))[:, ::-1]
    for point in edges[rng.permutation(len(edges))[: rng.integers(1, 10)]]:
        extent = (int(spread(rng, 2, 8)), int(spread(rng, 1, 4)))
        cv2.ellipse(canvas, point + np.array([left, top]), extent, 0, 0, 360, [rng.uniform(190, 255)] * 3, -1)


def _stars(rng: Generator, canvas: np.ndarray) -> None:
    count = int(spread(rng, 300, 5000))
    light = np.zeros(canvas.shape, np.float32)
    rows, columns = rng.integers(0, SIDE, (2, count))
    light[rows, columns] = (1 + rng.pareto(1.2, (count, 1))) * rng.normal(1, 0.12, (count, 3))
    sigma = spread(rng, 1.2, 3)
    canvas[:] = np.clip(canvas + blurred(light, sigma) * sigma**2 * spread(rng, 100, 500), 0, 255)
