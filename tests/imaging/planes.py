import numpy as np
from scipy import sparse

from rbtr_cli.imaging.multigrid import DIRECTIONS


def noise(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def waves(height, width, across=0.0, down=0.0):
    """A smooth picture that is known between its pixels too, moved by so much."""
    y, x = np.indices((height, width)) - np.array([down, across])[:, None, None]
    parts = np.random.default_rng(1).uniform(-0.5, 0.5, (12, 3))
    return (128 + sum(12 * np.sin(a * x + b * y + 9 * c) for a, b, c in parts)).astype(np.float32)


def laplacian(links):
    height, width = links.shape[1:]
    matrix = sparse.lil_matrix((height * width,) * 2)
    for (way, y, x), link in np.ndenumerate(links):
        to_y, to_x = y + DIRECTIONS[way][0], x + DIRECTIONS[way][1]
        if to_y < height and 0 <= to_x < width:
            ends = [y * width + x, to_y * width + to_x]
            matrix[np.ix_(ends, ends)] += link * np.array([[1, -1], [-1, 1]])
    return matrix.tocsr()
