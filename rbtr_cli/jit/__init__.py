"""The Numba settings that all kernels share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.extending import register_jitable

from rbtr_cli.jit.cache import KernelCache
from rbtr_cli.jit.parts import PartCompiler

# Everything but the flags that assume away NaN and infinity.
_REORDERING = {"arcp", "contract", "nsz", "reassoc"}
_SHARED = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, and release the GIL. Arithmetic stays as written."""
    return _compile(function, fastmath=False)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for code that allocates nothing.

    It skips reference counting, whose atomic writes would make the threads wait for each other.
    """
    return _compile(function, fastmath=False, _nrt=False)


def kernel_part(function: Callable[..., Any]) -> Any:
    """As `inner_kernel`, for code that only kernels call. It compiles in a fraction of the time."""
    return register_jitable(_nrt=False, fastmath=False, pipeline_class=PartCompiler, **_SHARED)(function)


def summing_part(function: Callable[..., Any]) -> Any:
    """As `kernel_part`, for a `summing_kernel`. It has no machine code but that kernel's."""
    return register_jitable(_nrt=False, fastmath=_REORDERING, pipeline_class=PartCompiler, **_SHARED)(
        function
    )


def summing_kernel(function: Callable[..., Any]) -> Any:
    """As `inner_kernel`, but sums may be reordered into SIMD. Only Python may call it.

    A caller's cached code holds its own copy of a callee, optimised anew. If that copy could be
    reordered, the run that compiles and the later ones would give different bits.
    """
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= _SHARED | {"nogil": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        compiled._cache = KernelCache(function, allocates=options.get("_nrt", True))
    return compiled
