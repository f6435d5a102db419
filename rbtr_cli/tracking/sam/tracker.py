"""SAM 2 on key frames, with the `motion` tracker between them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import cv2
import numpy as np

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.imaging.pieces import measured
from rbtr_cli.tracking.following.follower import Follower, Sighting
from rbtr_cli.tracking.following.tracker import MotionTracker
from rbtr_cli.tracking.following.window import Picture, Window, moved_points
from rbtr_cli.tracking.protocol import PATIENCE, Step
from rbtr_cli.tracking.sam.model import SIDE, Memory, Model, Scene

_KEY_EVERY = 4
_CONTEXT = 1.6  # The side of what the model is shown, over that of the thing's window.
_MOST_PARTS = 6
_CRUMB = 0.1  # Of the largest piece.
_HAZE = 0.2  # The model gives up to so much to all that lies around a thing.
_DOUBT = 0.09  # So near to a key frame, less than this is the `motion` tracker's doubt and not the thing.
_WHOLE_ENOUGH = 0.7  # A click takes the largest reading with this share of the faith in the best.


class SamTracker:
    def __init__(self, model: Model) -> None:
        self._model = model

    def find(self, picture: Picture, others: Sequence[Picture], box: Box) -> Sighting:
        """The model takes one object in a box. What moves with it, such as a rider, is added part by part."""
        moving = MotionTracker().find(picture, others, box)
        corners = np.array([[box[1].start, box[0].start], [box[1].stop, box[0].stop]]) - 0.5
        view = _view(Window.around(*corners), picture)
        scene, corners = Scene(self._model, picture.cut(view, SIDE)), moved_points(corners, _to_model(view))
        found = scene.in_box(corners)
        likely, boxed = view.take(moving.chances, moving.window, found.shape), np.zeros_like(found)
        low, high = np.rint(corners / 4 + [[-1], [1]]).astype(int).tolist()
        cv2.rectangle(boxed, low, high, 1, cv2.FILLED)
        untried = likely > 0.5
        for _ in range(_MOST_PARTS):
            depths = cv2.distanceTransform((untried & (found < 0.5)).view(np.uint8), cv2.DIST_L2, 3)
            _, depth, _, place = cv2.minMaxLoc(depths)
            if depth < 1.5:
                break
            cv2.circle(untried.view(np.uint8), place, int(2 * depth) + 1, 0, cv2.FILLED)
            for part in scene.at_point(4 * np.array(place) + 1.5)[0]:
                if (new := (part > 0.5) & (found < 0.5)).any() and (
                    boxed[new].mean() > 0.95 and likely[new].mean() > 0.6
                ):
                    found = np.maximum(found, part)
        return _sighting(found * boxed, view, picture) or moving

    def follow(self, picture: Picture, seen: Sighting, pictures: Iterable[Picture]) -> Iterator[Step]:
        pictures, memory, follower, absent_for = iter(pictures), None, Follower(picture, seen), 0
        while run := list(islice(pictures, _KEY_EVERY)):
            if memory is None:
                view = _view(seen.window, picture)
                mask = view.take(seen.chances, seen.window, (SIDE, SIDE))
                memory = Memory(self._model, picture.cut(view, SIDE), mask)
            ahead = [follower.step(picture) for picture in run]
            view = _view(ahead[-1].window, run[-1], 1 + absent_for / (2 * _KEY_EVERY))
            if key := _sighting(memory.find(run[-1].cut(view, SIDE)), view, run[-1]):
                back = Follower(run[-1], key)
                behind = [back.step(picture) for picture in run[-2::-1]][::-1]
                for place, pair in enumerate(zip(ahead, behind, strict=False), 1):
                    yield Step(_blended(*pair, 1 if absent_for else place / len(run)), True)
                yield Step(key, True)
                follower.correct(key)
                absent_for = 0
                continue
            for carried in ahead:
                shown = carried.chances * (not absent_for)
                yield Step(carried._replace(chances=shown), follower.is_leaving)
            absent_for += len(run)
            if follower.has_left or absent_for > PATIENCE:
                return


def select(model: Model, picture: Picture, point: np.ndarray) -> Sighting | None:
    """The whole object at a point (across, down). A small one is looked at again, from closer."""
    view, seen = Window.whole(picture.pixels.shape), None
    for _ in range(2):
        scene = Scene(model, picture.cut(view, SIDE))
        readings, faith = scene.at_point(moved_points(point, _to_model(view)))
        chosen = max(readings[faith >= _WHOLE_ENOUGH * faith.max()], key=np.sum, default=readings[0])
        if not (closer := _sighting(_without_crumbs(chosen), view, picture)):
            break
        seen, wide, view = closer, view, _view(closer.window, picture)
        if view.size.prod() > wide.size.prod() / 4:
            break
    return seen


def _without_crumbs(chances: np.ndarray) -> np.ndarray:
    pieces, boxes = measured(chances > _HAZE)
    areas = boxes[:, cv2.CC_STAT_AREA]
    return chances * (areas > _CRUMB * areas[1:].max(initial=0))[pieces]


def _view(window: Window, picture: Picture, widening: float = 1) -> Window:
    """What the model is shown: the window's surroundings, within the frame."""
    frame = Window.whole(picture.pixels.shape)
    size = np.minimum(_CONTEXT * widening * window.size.max(), frame.size)
    reach = (frame.size - size) / 2
    return Window(np.clip(window.centre, frame.centre - reach, frame.centre + reach), size)


def _to_model(view: Window) -> np.ndarray:
    return view.to_cells((SIDE, SIDE))


def _sighting(chances: np.ndarray, view: Window, picture: Picture) -> Sighting | None:
    if np.count_nonzero(sure := chances > 0.5) < 2:
        return None
    window, chances = Window.around(*view.extent(sure)), chances * (chances > _HAZE)
    return Sighting(window, window.take(chances, view) * window.within(picture.pixels.shape))


def _blended(earlier: Sighting, later: Sighting, share: float) -> Sighting:
    """`share` is the later one's."""
    carried = later.window.take(earlier.chances, earlier.window)
    chances = share * later.chances + (1 - share) * carried
    return later._replace(chances=chances * (chances > _DOUBT))
