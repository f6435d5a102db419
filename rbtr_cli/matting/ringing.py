"""Coding rings along a mark's edges and bleeds its colours, and undoing the blend makes both stronger."""

import numpy as np

from rbtr_cli.imaging.resampling import blur, slopes
from rbtr_cli.matting.steps import opponents

# For luma and chroma: the share of the mark's squared steps that rings, how far, and the blur against it.
_SHARES, _REACHES, _BLURS = (0.03, 0.3), (1.5, 2.0), (1.5, 2.5)
_AROUND = 3.0  # The scene's own detail is judged over so many pixels.


def calmed(scene: np.ndarray, frame: np.ndarray, gain: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """A Wiener filter: the undone scene keeps its detail as far as that outweighs the ringing to expect."""
    turn = opponents(scene.shape[2])
    planes, veils = (np.ascontiguousarray(np.moveaxis(one @ turn, -1, 0)) for one in (scene, frame - scene))
    edges = np.square(slopes(veils)).sum(axis=0)
    for channel, plane in enumerate(planes):
        kind = int(len(planes) == 3 and channel > 0)
        noise = _SHARES[kind] * blur(edges[channel], _REACHES[kind]) / gain**2
        belief = shown / (noise + 1) + np.float32(1e-6)
        detail = plane - blur(plane * belief, _BLURS[kind]) / blur(belief, _BLURS[kind])
        own = blur(detail**2 * belief, _AROUND) / blur(belief, _AROUND)
        plane -= detail * noise / (noise + own + np.float32(1e-3))
    return np.moveaxis(planes, 0, -1) @ np.linalg.inv(turn)
