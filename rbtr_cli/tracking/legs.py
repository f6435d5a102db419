"""Follow every thing both ways from its seed, and join the results.

A leg runs from a seed in one direction. It ends with the clip, or at another seed that marks the same thing.
Its sightings wait in a temporary file, so memory is flat in the clip's length.
"""

import errno
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import product
from typing import IO, NamedTuple

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.tracking.finding.pursuit import pursued
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import SIDE, Window
from rbtr_cli.tracking.margin import add_to_mask
from rbtr_cli.tracking.protocol import Step, ThingTracker
from rbtr_cli.tracking.reel import Footage
from rbtr_cli.tracking.seeds import Seed, Thing, things_of

_SAME_THING = 0.5  # Two sightings are of one thing if they share so much of the smaller.
_RECORD = np.dtype([("window", "f8", (2, 2)), ("is_sure", "?"), ("chances", "u1", (SIDE, SIDE))])


class Tracked(NamedTuple):
    """One frame's mask (H, W), and whether the tracker is sure of every thing there."""

    mask: np.ndarray
    is_sure: bool


@dataclass
class _Leg:
    """Its records lie one after the other in the file, from number `start`."""

    thing: Thing
    direction: int
    start: int
    length: int = 0
    reaches: Thing | None = None

    def place(self, frame: int) -> int | None:
        """How many steps from the seed, less one."""
        place = (frame - self.thing.reel.home) * self.direction - 1
        return place if 0 <= place < self.length else None


def followed(
    footage: Footage, seeds: Sequence[Seed], tracker: ThingTracker, progress: Callable[[float], None]
) -> Generator[Tracked, None, None]:
    with _temporary_file() as file:
        with single_threaded_blas():
            things = [thing for seed in seeds for thing in things_of(seed, footage, tracker)]
            legs: list[_Leg] = []
            for thing, direction in product(things, (1, -1)):
                legs.append(leg := _Leg(thing, direction, file.tell() // _RECORD.itemsize))
                with closing(_steps(leg, things, seeds, tracker)) as steps:
                    for seen, is_sure in steps:
                        record = seen.window, is_sure, np.rint(255 * seen.chances)
                        file.write(np.array(record, _RECORD).tobytes())
                        progress(file.tell() // _RECORD.itemsize / (len(things) * footage.count))
        _end_the_lost(legs, file)
        progress(1)
        for frame in range(footage.count):
            mask = np.zeros(footage.size, bool)
            for thing in things:
                if thing.reel.home == frame:
                    add_to_mask(mask, thing.reel.at_full_size(thing.seen))
            yield Tracked(mask, _add_legs(mask, frame, legs, file))


@contextmanager
def _temporary_file() -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile(prefix="rbtr-") as file:
            yield file
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RbtrError(
            f"the tracker has no room in the temporary folder {tempfile.gettempdir()} ({error.strerror}); "
            "free some there, or set TMPDIR to another folder"
        ) from None


def _steps(
    leg: _Leg, things: Sequence[Thing], seeds: Sequence[Seed], tracker: ThingTracker
) -> Generator[Step, None, None]:
    """Run a leg, and keep its length and its end up to date."""
    reel = leg.thing.reel
    with closing(reel.onward(leg.direction)) as pictures:
        for seen, is_sure in pursued(tracker, reel.first, leg.thing.seen, pictures):
            frame, seen = reel.home + leg.direction * (leg.length + 1), reel.at_full_size(seen)
            here = (other for other in things if other.reel.home == frame)
            leg.reaches = next((other for other in here if _is_sighting_of(seen, other)), None)
            if leg.reaches:
                return
            if any(seed.frame == frame and _is_erased(seen, seed) for seed in seeds):
                return
            leg.length += 1
            yield Step(seen, is_sure)


def _is_erased(seen: Sighting, seed: Seed) -> bool:
    if seed.erased is None:
        return False
    erased = seen.window.take(seed.erased.astype(np.float32), Window.whole(seed.erased.shape))
    return seen._replace(chances=seen.chances * erased).area > _SAME_THING * seen.area


def _end_the_lost(legs: Sequence[_Leg], file: IO[bytes]) -> None:
    """A seed that leads back to a thing takes over from that thing's leg, if this is in doubt by then."""
    for back, leg in product(legs, legs):
        place = leg.place(back.thing.reel.home)
        if back.reaches is leg.thing and place is not None and not _step(leg, place, file).is_sure:
            leg.length, leg.reaches = place, back.thing


def _is_sighting_of(seen: Sighting, thing: Thing) -> bool:
    other = thing.reel.at_full_size(thing.seen)
    shared = other._replace(chances=np.minimum(other.chances, other.window.take(seen.chances, seen.window)))
    return shared.area > _SAME_THING * min(seen.area, other.area)


def _add_legs(mask: np.ndarray, frame: int, legs: Sequence[_Leg], file: IO[bytes]) -> bool:
    """Returns whether all are sure. Between two seeds of one thing, the nearer one's leg has the say."""
    present = [
        (leg, place, _step(leg, place, file)) for leg in legs if (place := leg.place(frame)) is not None
    ]
    are_sure = True
    for leg, place, (seen, is_sure) in present:
        is_vouched_for = any(
            step.is_sure and step.seen.area and (leg.reaches is other.thing or other.reaches is leg.thing)
            for other, _, step in present
        )
        if is_vouched_for and (not is_sure or (leg.reaches and place > 2 * leg.length / 3)):
            continue
        add_to_mask(mask, seen)
        are_sure &= is_sure
    return are_sure


def _step(leg: _Leg, place: int, file: IO[bytes]) -> Step:
    file.seek((leg.start + place) * _RECORD.itemsize)
    record = np.frombuffer(file.read(_RECORD.itemsize), _RECORD)[0]
    return Step(
        Sighting(Window(*record["window"]), record["chances"] / np.float32(255)), bool(record["is_sure"])
    )
