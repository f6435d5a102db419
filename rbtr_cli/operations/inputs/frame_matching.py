"""Which picture of a folder goes with which frame of a clip, judged by their names alone."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from rbtr_cli.media.listing import mask_owners
from rbtr_cli.operations.inputs.names import numbers_in, untagged

# For each frame, the places of its pictures in the folder's listing.
Matches = list[list[int]]


def match_names(frames: Sequence[str], pictures: Sequence[str]) -> Matches:
    """By stem or by number, whichever serves more of the frames."""
    ways = [
        _match(frames, pictures, lambda stem: [stem]),
        _match(frames, pictures, lambda stem: [untagged(stem), *mask_owners(stem)]),
        _match(frames, pictures, lambda stem: [numbers_in(stem)] if numbers_in(stem) else []),
    ]
    # Several numbers in a name, as in take2_0017: the one that counts the frames is the one that varies.
    if (ours := counter(frames)) and (theirs := counter(pictures)):
        ways.append(match_numbers(ours, theirs))
    return max(ways, key=lambda matches: len({found[0] for found in matches if found}))


def match_numbers(frames: Iterable[int], pictures: Sequence[int]) -> Matches:
    places = {number: place for place, number in enumerate(pictures)}
    return [[places[number]] if number in places else [] for number in frames]


def counter(stems: Sequence[str]) -> list[int] | None:
    """The last number in these names that tells them all apart."""
    for column in zip(*(reversed(numbers_in(stem)) for stem in stems), strict=False):
        if len(set(column)) == len(stems):
            return list(column)
    return None


def _match(
    frames: Sequence[str], pictures: Sequence[str], keys: Callable[[str], Sequence[Hashable]]
) -> Matches:
    places = defaultdict(list)
    for place, stem in enumerate(pictures):
        for key in set(keys(stem)):
            places[key].append(place)
    return [[place for key in keys(stem)[:1] for place in places.get(key, ())] for stem in frames]
