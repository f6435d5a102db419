"""Tell dirt from what merely moves too fast for the flow."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from rbtr_cli.detection.dust.blotches import Blotch

REACH = 2
_SURE, _LIKELY = 6.5, 2.3  # The clarity asked of a blotch in a clean clip, and in a dirty one.
_VIVID = 35.0
_GRAIN = 18  # A doubtful blotch of less contrast tells of grain, and not of motion.


class _Looks(NamedTuple):
    """These fields of all blotches in a frame."""

    place: np.ndarray
    radii: np.ndarray
    colour: np.ndarray
    contrast: np.ndarray

    @classmethod
    def of(cls, blotches: list[Blotch]) -> Self:
        return cls(*(np.array([getattr(one, name) for one in blotches]) for name in cls._fields))


class _Usual(NamedTuple):
    """Dirt on one film is alike. Few of its sure blotches are more tinted, or less opaque, than this."""

    tint: float
    opacity: float

    @classmethod
    def of(cls, sure: list[Blotch]) -> Self:
        plain = [one for one in sure if one.tint < _VIVID]
        sure = plain if 2 * len(plain) > len(sure) else sure
        if len(sure) < 5:
            return cls(_VIVID / 8, 0.01)
        tints, opacities = np.array([(one.tint, _opacity(one)) for one in sure]).T
        return cls(float(np.percentile(tints, 90)), float(np.percentile(opacities, 25)))

    def likeness(self, blotch: Blotch) -> float:
        """From 1 down, for what is more like a shoe or a racket than like the other dirt."""
        tint = min((self.tint + 1) / (blotch.tint + 1), 1)
        # Faint dirt is believed where the scene is calm. Amid motion, faintness is a sign of blur.
        unrest = abs(blotch.contrast) / max(blotch.clarity, 0.01)
        opacity = min(_opacity(blotch) / self.opacity, 1) ** min(max(unrest / 3 - 3, 0), 3)
        return min(max(tint * opacity, 0.1), 0.4 if blotch.tint > _VIVID else 1)


def _opacity(blotch: Blotch) -> float:
    """How much of the way it goes from the scene's tone to black or white."""
    tone = sum(blotch.colour) / len(blotch.colour)
    return abs(blotch.contrast) / (abs(blotch.contrast) + (tone if blotch.contrast < 0 else 255 - tone))


def dirt_among(near: dict[int, list[Blotch]], side: int, sensitivity: float) -> list[Blotch]:
    """Those of frame 0 that are dirt, given the blotches by each frame's offset, and the longer side."""
    grey = [one for frame in near.values() for one in frame if one.tint < _VIVID]
    # Dirt comes in numbers, and makes more dirt likely. Failures of the flow show as many doubtful blotches.
    doubtful = sum(one.clarity < 2 and abs(one.contrast) > _GRAIN for one in grey)
    clear, sure = (sum(one.clarity > least for one in grey) for least in (3.2, _SURE))
    plain = max(clear - 1.5 * doubtful, 3 * sure - 5 * len(near))
    bar = float(np.interp(plain / len(near), [-4, 0.5, 2.5], [2 * _SURE, _SURE, _LIKELY])) / sensitivity
    looks_clean = bar * sensitivity > 0.92 * _SURE
    usual = _Usual.of([one for frame in near.values() for one in frame if one.clarity > _SURE])
    likely = [one for one in near[0] if one.clarity * usual.likeness(one) > bar]
    if not likely:
        return []
    own, wary = _Looks.of(likely), np.array([looks_clean or one.tint > _VIVID for one in likely])
    speeds: list[dict[int, np.ndarray]] = [{} for _ in likely]
    for at, frame in near.items():
        if at and frame:
            for number, moves in _moves_to_likes(own, _Looks.of(frame), 1 + wary, abs(at) * side / 5):
                speeds[number][at] = moves / at
    return [
        one
        for one, its, is_wary in zip(likely, speeds, wary, strict=True)
        if not _is_in_flight(one, its, side / 5, wary=is_wary)
    ]


def _moves_to_likes(
    own: _Looks, others: _Looks, slack: np.ndarray, furthest: float
) -> Iterator[tuple[int, np.ndarray]]:
    """The number of each blotch that has likes among the others, and how far down and across they lie."""
    squares = sum((others.place[:, axis] - own.place[:, axis, None]) ** 2 for axis in (0, 1))
    mine, theirs = np.nonzero((squares < furthest**2) & (own.contrast[:, None] * others.contrast > 0))
    colours = np.abs(others.colour[theirs] - own.colour[mine]).max(axis=1)
    radii = np.abs(others.radii[theirs] - own.radii[mine]) / (0.3 + 0.25 * own.radii[mine])
    alike = np.maximum(colours / (8 + 0.15 * np.abs(own.contrast[mine])), radii.max(axis=1)) < slack[mine]
    mine, theirs = mine[alike], theirs[alike]
    numbers, starts = np.unique(mine, return_index=True)
    return zip(numbers.tolist(), np.split(others.place[theirs] - own.place[mine], starts)[1:], strict=True)


def _is_in_flight(blotch: Blotch, speeds: dict[int, np.ndarray], fastest: float, *, wary: bool) -> bool:
    """Whether its like shows in two more frames, along a line. If wary, one is enough."""
    if wary and (1 in speeds or -1 in speeds):
        return True
    for one, other in ((-1, 1), (1, 2), (-1, -2)):
        if one in speeds and other in speeds:
            bend = np.linalg.norm(speeds[one][:, None] - speeds[other], axis=2) * abs(other)
            speed = np.hypot(*speeds[one].T)[:, None]
            # Chance seldom puts like dirt close together, so a slow path may bend more.
            allowed = np.where(speed < 0.4 * fastest, 0.45, 0.1) * speed
            if (bend < 1.5 + allowed + 0.3 * blotch.radii[0]).any():
                return True
    return False
