"""The Numba settings that all kernels share."""

from collections.abc import Callable
from typing import Any

import numba

# Everything but the flags that assume away NaN and infinity.
_REORDERING = {"arcp", "contract", "nsz", "reassoc"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, release the GIL, and let sums be reordered into SIMD."""
    return _compile(function, fastmath=_REORDERING)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for code that allocates nothing.

    It skips reference counting, whose atomic writes would make the threads wait for each other.
    """
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def exact_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, but arithmetic stays as written, so that every machine gets the same bits."""
    return _compile(function, fastmath=False)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return numba.njit(**options)(function)
