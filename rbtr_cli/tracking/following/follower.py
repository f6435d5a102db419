"""Follow one thing from frame to frame, in either direction of time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.motion.warping import warp
from rbtr_cli.tracking.following import movement
from rbtr_cli.tracking.following.appearance import Appearance, Look, contrast_gain
from rbtr_cli.tracking.following.judge import chances
from rbtr_cli.tracking.following.movement import mismatch
from rbtr_cli.tracking.following.plate import Plate, clear_of
from rbtr_cli.tracking.following.window import (
    CELLS,
    SIDE,
    Picture,
    Window,
    moved_points,
    resampled,
    translation,
)

# Takes the cues of a step and the window in which they lie, and gives each cell's chance.
Judge = Callable[[Sequence[np.ndarray], Window], np.ndarray]

_IN_VIEW = 0.5  # With less of its usual area in sight, a thing counts as hidden.
_BOX_ROUNDS = 3
_SHRINKING = 0.93  # A window shrinks slowly, since limbs that are drawn in come out again.


class Sighting(NamedTuple):
    """The chance that each cell of a window is of the thing."""

    window: Window
    chances: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "Sighting":
        """From a frame's own plane, from 0 to 1, that is not empty."""
        mask, whole = mask.astype(np.float32), Window.whole(mask.shape)
        window = Window.around(*whole.extent(mask))
        across, down = (2 * int(step / 2) + 1 for step in window.size / SIDE)
        return cls(window, window.take(cv2.blur(mask, (across, down)), whole))

    @property
    def area(self) -> float:
        """In pixels."""
        return float(self.chances[self.chances > 0.3].sum()) * self.window.cell_area

    @property
    def middle(self) -> np.ndarray:
        """Across and down, in pixels."""
        weights = self.chances * (self.chances > 0.3) + 1e-9
        return moved_points(np.tensordot(weights, CELLS) / weights.sum(), self.window.to_frame())

    def emptied(self) -> "Sighting":
        return self._replace(chances=np.zeros_like(self.chances))

    def plane(self, shape: tuple[int, ...]) -> np.ndarray:
        """The chances at a frame's pixels."""
        return resampled(self.chances, self.window.to_cells(), shape)


def _fitted_judge(cues: Sequence[np.ndarray], _window: Window) -> np.ndarray:
    return chances(cues)


class Follower:
    """What is remembered of one thing. All planes lie in the window of the latest sighting."""

    def __init__(self, picture: Picture, seen: Sighting, judge: Judge = _fitted_judge) -> None:
        self._judge = judge
        self.seen, self._picture = seen, picture
        self.hidden_for = 0  # Steps.
        self._usual_area = max(seen.area, 1)
        self._velocity = np.zeros(2)
        self._outline = seen.chances  # Where it would be if nothing hid it.
        self._trail = seen.chances  # The chances that each cell has had of late, along its own path.
        pixels, within = picture.cut(seen.window), seen.window.within(picture.pixels.shape)
        self._plate = Plate.of(pixels, seen.chances, within)
        self._gain = contrast_gain(pixels)
        look = Look(pixels, self._gain, _offsets(seen.window, seen.chances))
        self._appearance = Appearance(look, seen.chances, within)

    @property
    def visibility(self) -> float:
        """How much of its usual area is in sight, up to 1."""
        return min(self.seen.area / self._usual_area, 1)

    @property
    def is_leaving(self) -> bool:
        return self._share_in_frame() < 0.8

    @property
    def has_left(self) -> bool:
        return self.hidden_for > 2 and self._share_in_frame() < 0.1

    def correct(self, seen: Sighting) -> None:
        """Take a better sighting in the latest frame for its own."""
        last, self.seen = self.seen.window, seen
        plate = self._plate.moved(last.to_cells() @ seen.window.to_frame())
        self._plate = plate._replace(known=plate.known * clear_of(seen.chances))
        self._outline = self._trail = seen.chances
        self._usual_area, self.hidden_for = max(seen.area, 1), 0
        within = seen.window.within(self._picture.pixels.shape)
        look = Look(self._picture.cut(seen.window), self._gain, _offsets(seen.window, seen.chances))
        self._appearance = Appearance(look, seen.chances, within)

    def _share_in_frame(self) -> float:
        """Of where it is thought to be, seen or not."""
        within = self.seen.window.within(self._picture.pixels.shape)
        return float(np.vdot(self._outline, within) / (self._outline.sum() + 1e-6))

    def step(self, now: Picture, box: np.ndarray | None = None) -> Sighting:
        """Find the thing in the next frame. `box` is 1 at the pixels among which it is known to lie."""
        before, (last, thing) = self._picture, self.seen
        camera, shift = movement.survey(before, now, last, thing, self._velocity)
        trust = min(self.visibility / _IN_VIEW, 1) ** 2
        shift = trust * shift + (1 - trust) * self._velocity
        slack = 1 + min(self.hidden_for, 10) / 10
        window = Window.around(*last.extent(np.maximum(self._outline - 0.25, 1e-9)), slack)
        window = window.joined(last._replace(size=_SHRINKING * last.size)).moved(shift)
        pixels, within = now.cut(window), window.within(now.pixels.shape)
        places = moved_points(CELLS, window.to_frame())
        origins = movement.origins(before, now, window, shift)

        def differing(other: np.ndarray) -> np.ndarray:
            return mismatch(pixels.astype(other.dtype), other, self._gain)

        def flowed(plane: np.ndarray) -> np.ndarray:
            return warp(plane, moved_points(origins, last.to_cells()), cv2.INTER_LINEAR)

        def moved(plane: np.ndarray, motion: np.ndarray) -> np.ndarray:
            return resampled(plane, last.to_cells() @ motion @ window.to_frame(), (SIDE, SIDE))

        carried, trail = flowed(thing), flowed(self._trail)
        if (core := carried > 0.5).any():
            shift = shift + trust * (np.median((places - origins)[core], axis=0) - shift)
        own = translation(-shift)
        outline = moved(self._outline, own)
        ground = (np.maximum(outline, carried) < 0.1) & (within > 0)
        cell = window.cell_area**0.5
        cameras = camera, movement.fit_motion(places, origins, ground, 0.3 * cell)
        unrests = [differing(before.cut(window, motion=motion)) for motion in cameras]
        better = int(np.vdot(ground, unrests[1] - unrests[0]) < 0)
        camera, unrest = cameras[better], unrests[better]
        plate = self._plate.moved(last.to_cells() @ camera @ window.to_frame())
        novelty = differing(plate.pixels)
        look = Look(pixels, self._gain, _offsets(window, outline))
        usual_colour = cv2.mean(look.colours, (outline > 0.5).view(np.uint8))[:3]
        boxed = 0 * within if box is None else 2 * window.take(box, Window.whole(box.shape)) - 1
        cues = [
            carried,
            trail,
            outline,
            moved(thing, own),
            moved(thing, camera),
            differing(flowed(before.cut(last))),
            differing(before.cut(window, motion=own)),
            unrest,
            novelty * plate.known,
            plate.known,
            2 * plate.unrest,
            np.full_like(within, 2 * cv2.mean(unrest, ground.view(np.uint8))[0]),
            *_motion_cues(origins, moved_points(places, camera), moved_points(places, own), cell),
            *self._appearance.cues(look),
            *cv2.split(np.tanh((look.colours - np.array(usual_colour, np.float32)) / 3)),
            np.log(look.edges + 0.1) / 2 + 0.5,
            boxed,
            within,
            np.full_like(within, 1 - self.visibility),
        ]
        self.seen, self._picture = Sighting(window, self._judge(cues, window) * within), now
        self._velocity += 0.4 * trust * (shift - self._velocity)
        self._remember(outline, trail)
        self._appearance.learn(look, self.seen.chances, within, is_in_view=not self.hidden_for)
        self._plate = plate.renewed(pixels, novelty, clear_of(self.seen.chances) * within)
        return self.seen

    def _remember(self, outline: np.ndarray, trail: np.ndarray) -> None:
        thing, visibility = self.seen.chances, self.visibility
        self.hidden_for = self.hidden_for + 1 if visibility < _IN_VIEW else 0
        outline = np.maximum(thing * (thing > 0.4), outline * (1 - 0.25 * visibility**2))
        self._outline = outline / max(float(outline.max()), 1e-3)
        self._trail = 0.75 * trail + 0.25 * thing
        change = self.seen.area - self._usual_area
        self._usual_area = max(
            self._usual_area + change * (0.2 if change > 0 else 0.02 + 0.1 * visibility), 1
        )


def sighting_in_box(picture: Picture, neighbour: Picture, box: Box, judge: Judge = _fitted_judge) -> Sighting:
    """Tell a thing from the background in a rough box, by its look and its motion towards a neighbour."""
    boxed = np.zeros(picture.pixels.shape[:2], np.float32)
    boxed[box] = 1
    seen = whole_box = Sighting.of(boxed)
    for _ in range(_BOX_ROUNDS):
        window, thing = seen
        _, shift = movement.survey(picture, neighbour, window, thing, np.zeros(2))
        there = window.moved(shift)
        places = moved_points(movement.origins(picture, neighbour, there, shift), window.to_cells())
        follower = Follower(neighbour, Sighting(there, warp(thing, places, cv2.INTER_LINEAR)), judge)
        seen = follower.step(picture, boxed)
        if seen.area < 0.05 * whole_box.area:
            return whole_box
    return seen


def _offsets(window: Window, thing: np.ndarray) -> np.ndarray:
    """Each cell's place from the thing's middle, in units of twice its radius of gyration."""
    moments, step = cv2.moments(thing + np.float32(1e-6)), window.size / SIDE
    middle = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    radius = np.sqrt((moments["mu20"] * step[0] ** 2 + moments["mu02"] * step[1] ** 2) / moments["m00"])
    return moved_points(CELLS, np.diag([*(step / (2 * radius + 1)), 1]) @ translation(-middle))


def _motion_cues(origins: np.ndarray, as_ground: np.ndarray, as_thing: np.ndarray, cell: float) -> list:
    """Five planes that set each cell's motion beside those of the background and of the thing."""
    strayed, apart = (
        ((one - as_ground) / np.float32(cell)).view(np.complex64)[..., 0] for one in (origins, as_thing)
    )
    along = strayed * apart.conj() / (np.abs(apart) ** 2 + 0.1)
    speeds = [np.log(1 + 4 * np.abs(flow)) / 2 for flow in (strayed, strayed - apart, apart)]
    return [*speeds, np.tanh(along.real), np.tanh(np.abs(along.imag))]
