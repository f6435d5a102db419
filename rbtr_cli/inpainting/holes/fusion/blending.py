"""Make one frame's hole from what was found before and after it, as far as that can be trusted.

A find that may be d pixels out of place is still right about all that is much larger than d. So the result
is a membrane that follows the finds' slopes less, and is tied to their values more loosely, as d grows. It
passes without a switch from the finds themselves, through a blur of them, to a fill from the rim alone.
"""

import cv2
import numpy as np

from rbtr_cli.imaging.membrane import even_links, pull, spread, stretch
from rbtr_cli.imaging.resampling import blur, downscale, slopes, upscale
from rbtr_cli.inpainting.holes.fetching.search import LOST, Finds
from rbtr_cli.inpainting.holes.fusion.seams import levelled
from rbtr_cli.inpainting.holes.fusion.steering import known_roughness, own_roughness, steered_links

_HALF_TRUST = 6.0  # The drift at which slopes count half.
_FIRMEST = 0.4
_FAR = 5  # Beyond this drift, the tie to the values loosens faster than with its square.
_POWER = 1.5
_ITERATIONS = 4
_SEAM = 6.0  # A mismatch on the rim up to so many levels may be one of light. More is another object.
_SEAM_HOLD = 0.01
_DISAGREEMENT = 1.2  # The drift for each pixel of shift that would explain why two finds differ.


def trust_in(finds: Finds) -> np.ndarray:
    """How far the finds' slopes are followed for the least expected error."""
    return 1 / (1 + np.square(finds.drift / np.float32(_HALF_TRUST)))


def fuse(
    planes: np.ndarray, hidden: np.ndarray, finds: Finds, trust: np.ndarray, shrink: int, steerings: int
) -> np.ndarray:
    """Fill what is hidden (height, width) in planes (channels, height, width)."""
    planes, found, drift = planes * ~hidden, finds.values, finds.drift
    stiffness = 1 / (shrink**2 * (1 / _FIRMEST + np.square(drift) * np.sqrt(drift / _FAR)))
    known = ~hidden
    background = (planes.sum(axis=(1, 2)) + 128) / np.float32(
        np.count_nonzero(known) + 1
    )  # Hidden ones are 0.
    result = np.where(hidden, background[:, None, None], planes)
    if anything := bool((trust > 1e-3).any()):
        found = found + _relit(planes - found, trust * known, shrink)
        result += hidden * trust * (found - result)
        trusted = _of_links(trust)
    links, rough = even_links(hidden.shape), None
    for number in range(steerings + 1):
        if number:
            if rough is None:
                rough = roughness = known_roughness(result, np.where(hidden, trust, np.float32(1)), shrink)
            else:
                roughness = np.sqrt(rough * own_roughness(result, shrink))
            links = steered_links(roughness, shrink, hidden.shape)
        load = stiffness * found + pull(found, links * trusted) if anything else stiffness * result
        result = stretch(result, hidden, links, stiffness, load, _ITERATIONS)
    return levelled(result, hidden, 4 * shrink) if anything else result


def blended(first: Finds, second: Finds, shrink: int, power: float) -> Finds:
    """The mean of two finds, by their drift. Where they disagree, it is more than the steps let expect."""
    weights = [
        (finds.drift < LOST) * (finds.drift + np.float32(0.15)) ** -np.float32(_POWER)
        for finds in (first, second)
    ]
    total = weights[0] + weights[1] + np.float32(LOST**-_POWER)
    shares = [(weight / total) ** np.float32(power) for weight in weights]
    shares = [share / (sum(shares) + np.float32(1e-30)) for share in shares]
    found = first.values * shares[0] + second.values * shares[1]
    subject = first.subject * shares[0] + second.subject * shares[1]
    drift = np.maximum(total ** np.float32(-1 / _POWER) - np.float32(0.15), 0)
    both = ((first.drift < LOST) & (second.drift < LOST)).astype(np.float32)
    if not both.any():
        return Finds(found, drift, subject)
    small = downscale(both, shrink)
    error = blur(np.square(downscale((first.values - second.values) * both, shrink)).mean(axis=0), 2)
    slope = np.square(slopes(downscale(found, shrink))).sum(axis=0).mean(axis=0)
    slope = blur(slope * cv2.erode(small, np.ones((3, 3), np.uint8)), 2)
    shift = upscale(np.sqrt(error / (slope + 30)) * blur(small, 2), shrink, drift.shape)
    return Finds(
        found, drift + _DISAGREEMENT * shift * (4 * weights[0] / total * weights[1] / total), subject
    )


def _relit(mismatch: np.ndarray, weights: np.ndarray, shrink: int) -> np.ndarray:
    """The smooth part of the mismatch on the rim, spread over the hole."""
    cell = 4 * shrink
    mass = downscale(weights, cell) + np.float32(1e-5)
    means = downscale(mismatch * weights, cell) / mass
    weights = _SEAM_HOLD * 16 * shrink * mass / (1 + np.square(means / _SEAM).mean(axis=0))
    return upscale(spread(means, weights), cell, mismatch.shape)


def _of_links(trust: np.ndarray) -> np.ndarray:
    """The lesser trust at the two ends of each link."""
    links = np.zeros((4, *trust.shape), np.float32)
    np.minimum(trust[:, :-1], trust[:, 1:], out=links[0, :, :-1])
    np.minimum(trust[:-1], trust[1:], out=links[1, :-1])
    np.minimum(trust[:-1, :-1], trust[1:, 1:], out=links[2, :-1, :-1])
    np.minimum(trust[:-1, 1:], trust[1:, :-1], out=links[3, :-1, 1:])
    return links
