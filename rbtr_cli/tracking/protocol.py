"""What every tracker does."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from rbtr_cli.imaging.boxes import Box
from rbtr_cli.tracking.following.follower import Sighting
from rbtr_cli.tracking.following.window import Picture

PATIENCE = 60  # Frames for which a hidden thing is waited for.


class Step(NamedTuple):
    """A tracker's answer for one frame."""

    seen: Sighting
    is_sure: bool


class ThingTracker(Protocol):
    def find(self, picture: Picture, others: Sequence[Picture], box: Box) -> Sighting:
        """The thing in a rough box. `others` are the next frames one way in time, if there are any."""

    def follow(self, picture: Picture, seen: Sighting, pictures: Iterable[Picture]) -> Iterator[Step]:
        """The thing in each further frame, until it has left or is given up."""
