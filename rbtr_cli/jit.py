"""The Numba settings that all kernels share."""

from collections.abc import Callable
from typing import Any

import numba

# Everything but the flags that assume away NaN and infinity.
_REORDERING = {"arcp", "contract", "nsz", "reassoc"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, and release the GIL. Arithmetic stays as written."""
    return _compile(function, fastmath=False)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for code that allocates nothing.

    It skips reference counting, whose atomic writes would make the threads wait for each other.
    """
    return _compile(function, fastmath=False, _nrt=False)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """As `inner_kernel`, but sums may be reordered into SIMD. Only Python may call it.

    A caller's cached code holds its own copy of a callee, optimised anew. If that copy could be
    reordered, the run that compiles and the later ones would give different bits.
    """
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return numba.njit(**options)(function)
