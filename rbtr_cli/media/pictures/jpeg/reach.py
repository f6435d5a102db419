"""Keep the changes of a 4:2:0 block within 20 pixels of the mask.

Such a block's colour spans 16×16 pixels, and decoders blend it into one more on each side. So a pixel that is
filled in one corner could change another that is 22 pixels away.
"""

import numpy as np

REACH = 20
_TRIALS = 512
_CORNERS = [(slice(None, None, down), slice(None, None, across)) for down in (1, -1) for across in (1, -1)]
_NEAR = np.hypot(*np.mgrid[1:17, 1:17]) <= REACH  # To the pixel just outside the first corner.
_CORNER_SAMPLES = ([0, 0, 1], [0, 1, 0])  # No pixel that the other samples bear on is ever out of reach.
# libjpeg's inverse DCT in whole numbers, for the first four samples of a row. The others mirror them.
_HALF = np.array(
    [
        [8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260],
        [8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436],
        [8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633],
        [8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363],
    ],
    float,
)
_INVERSE = np.vstack([_HALF, _HALF[::-1] * (-1) ** np.arange(8)])


def rounded_within_reach(
    wanted: np.ndarray, stored: np.ndarray, table: np.ndarray, filled: np.ndarray
) -> np.ndarray:
    """Round blocks (N, 8, 8) so that a corner far from all of `filled` (N, 16, 16) decodes as before."""
    result = np.rint(wanted)
    # Other roundings are tried, from near to far. A fine step costs little, so it may move further.
    spread = np.linspace(0.05, 1, _TRIALS)[:, None, None] * np.sqrt(table.min() / table)
    nudges = np.random.default_rng(0).normal(scale=spread)
    for corner in _CORNERS:
        inverse = [_INVERSE[side][:2] for side in corner]
        far = np.flatnonzero(~(filled & _NEAR[corner]).any(axis=(1, 2)))
        before = _decoded_corner(stored[far] * table, inverse)
        differs = (_decoded_corner(result[far] * table, inverse) != before).any(axis=1)
        for block, samples in zip(far[differs], before[differs], strict=True):
            trials = np.concatenate([np.rint(wanted[block] + nudges), stored[block, None]])
            trials = trials[(_decoded_corner(trials * table, inverse) == samples).all(axis=1)]
            result[block] = trials[np.square((trials - wanted[block]) * table).sum(axis=(1, 2)).argmin()]
    return result


def _decoded_corner(values: np.ndarray, inverse: list[np.ndarray]) -> np.ndarray:
    columns = np.floor(inverse[0] @ values / 2**11 + 0.5)
    return np.floor(columns @ inverse[1].T / 2**18 + 0.5)[:, *_CORNER_SAMPLES]
