"""One opacity and colour, and how the steps across an outline give them."""

from typing import NamedTuple

import numpy as np

from rbtr_cli.matting.steps import Surprise, opponents

WHITE = 255.0
_GAINS = np.geomspace(0.06, 0.95, 24, dtype=np.float32)
_MOST_SAMPLES = 1500
_PLAINNESS = 14  # How much better than white or black, summed over an outline, another colour must fit.
_CHROMA_SAY = 0.3  # Coding blurs the colours, so they tell less of the opacity.


class Blend(NamedTuple):
    """A marked pixel is gain·scene + offset, where the gain is 1 − α and the offset α·colour."""

    gain: float
    offset: np.ndarray

    @classmethod
    def none(cls, channels: int) -> "Blend":
        return cls(1.0, np.zeros(channels, np.float32))

    @property
    def is_grey(self) -> bool:
        return bool(np.ptp(self.offset) < 0.5)

    def undone(self, pixels: np.ndarray) -> np.ndarray:
        return (pixels - self.offset) / np.float32(self.gain)

    def misfit(self, inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
        """The step that is left between marked pixels and the scene. Both sides count alike in its scale."""
        return (inner - self.offset - np.float32(self.gain) * outer) / np.float32(self.gain**0.5)


class Sides(NamedTuple):
    """Pixels (frames, places, channels) just inside an outline, and the scene that faces them."""

    inner: np.ndarray
    outer: np.ndarray

    def thinned(self) -> "Sides":
        """Some of them, as (samples, channels)."""
        rows = [side.reshape(-1, side.shape[-1]) for side in self]
        return Sides(*(side[:: (len(side) // _MOST_SAMPLES) | 1] for side in rows))


def fitted(near: Sides, far: Sides, surprise: Surprise) -> Blend:
    """Luma is read close to the outline. Chroma is read farther off, since coding blurs it."""
    places, channels = near.inner.shape[1:]
    turn, near, far = opponents(channels), near.thinned(), far.thinned()
    units = np.abs(turn).sum(axis=0) / np.abs(surprise.whitening).sum(axis=0)
    is_chroma = [channels == 3 and channel > 0 for channel in range(channels)]
    planes = [
        [side @ turn[:, channel] for side in (far if is_chroma[channel] else near)]
        for channel in range(channels)
    ]

    def tried(gains: np.ndarray, level: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The cost and the offset at each gain: of a grey of this level, or of the best colour."""
        costs, offsets = np.zeros(len(gains)), np.outer(1 - gains, np.float32(level or 0) * turn.sum(axis=0))
        for channel, (inner, outer) in enumerate(planes):
            rest, scales = inner - gains[:, None] * outer, gains[:, None] * units[channel] ** 2
            if level is None:
                offsets[:, channel] = np.median(rest[:, ::3], axis=1)
                if not is_chroma[channel]:
                    offsets[:, channel] = offsets[:, channel].clip(0, WHITE * (1 - gains))
            cost = np.log1p((rest - offsets[:, channel, None]) ** 2 / scales).mean(axis=1)
            costs += _CHROMA_SAY * cost if is_chroma[channel] else cost
        return costs, offsets

    def best(level: float | None) -> tuple[float, Blend]:
        gain = _GAINS[tried(_GAINS, level)[0].argmin()]
        finer = np.minimum(gain * np.geomspace(0.92, 1.08, 17, dtype=np.float32), 0.97)
        costs, offsets = tried(finer, level)
        at = costs.argmin()
        return costs[at], Blend(float(finer[at]), (offsets[at] @ np.linalg.inv(turn)).astype(np.float32))

    free, plain = best(None), best(WHITE if near.inner.mean() > near.outer.mean() else 0)
    return free[1] if plain[0] - free[0] > 0.02 + _PLAINNESS / places else plain[1]


def kinship(sides: Sides) -> float:
    """The correlation of what is inside an outline with the scene outside, along it or in time."""
    inner, outer = (side - side.mean(axis=0) for side in sides.thinned())
    shared, inside, outside = (
        float(np.vdot(a, b)) for a, b in [(inner, outer), (inner, inner), (outer, outer)]
    )
    return shared / (inside * outside) ** 0.5 if shared > 0.04 * outside else 0
