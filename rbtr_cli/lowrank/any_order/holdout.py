"""Hide a few known entries in the way that the others were lost, and judge estimates by them."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

_MOST = 100_000  # More would tell no more.
_LEAST_SHARE = 0.12  # Of a blend. An estimate that gets less is not worth its time.


def hidden_entries(missing: np.ndarray, share: float) -> np.ndarray:
    """About this share of the known entries: whole fibres where such are lost, and else the mask's shapes."""
    random = np.random.default_rng(2501_04948)  # Not a seed that the mask is likely to have been drawn with.
    share = min(share, _MOST / np.count_nonzero(~missing))
    hidden, rest = np.zeros_like(missing), missing.copy()
    for axis in range(missing.ndim if missing.ndim > 2 else 0):
        fibres = rest & missing.all(axis, keepdims=True)
        if (part := np.count_nonzero(fibres) / max(int(missing.sum()), 1)) > 0.2:
            hidden |= random.random(fibres.any(axis, keepdims=True).shape) < share * part
            rest &= ~fibres
    moved = np.roll(rest, [size // 3 for size in rest.shape], range(rest.ndim)) & ~missing
    wanted = share * np.count_nonzero(~missing) - np.count_nonzero(hidden & ~missing)
    if np.count_nonzero(moved) < min(wanted, 100):
        moved = ~missing
    hidden |= moved & (random.random(moved.shape, np.float32) * np.count_nonzero(moved) < wanted)
    return hidden & ~missing


def hidden_slices(lost: np.ndarray, share: float) -> np.ndarray:
    """Which of the inner slices to hide: those with both neighbours first, so that no gap grows longer."""
    inner = np.flatnonzero(~lost)[1:-1]
    alone = inner[~lost[inner - 1] & ~lost[inner + 1]]
    choice, hidden = alone if len(alone) else inner, np.zeros_like(lost)
    step = max(min(round(1 / share), len(choice) // 3), 3)
    hidden[choice[len(choice) // 2 % step :: step]] = True
    return hidden


def blend(estimates: Sequence[np.ndarray], truth: np.ndarray) -> np.ndarray:
    """The shares, adding up to 1, with which these estimates of the hidden entries come nearest to them."""
    errors = np.stack(estimates, axis=1).astype(np.float64) - truth[:, None]
    errors /= np.linalg.norm(errors, axis=0).min() + 1e-30
    shares = nnls(np.vstack([errors, np.ones(len(estimates))]), np.append(np.zeros(len(truth)), 1))[0]
    shares[shares < _LEAST_SHARE * shares.sum()] = 0
    return shares / shares.sum()
