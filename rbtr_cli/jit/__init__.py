"""The Numba settings that all kernels share.

`cache` and `parts` build on Numba's internals. Where those have changed, its public interface serves.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from rbtr_cli import clock
from rbtr_cli.jit.folders import writable_folder
from rbtr_cli.jit.sources import source_digest

# Kernels that another process is compiling into the cache, by name, each with a function that waits for it.
awaited: dict[str, Callable[[], object]] = {}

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
    return _part(function, fastmath=False)


def summing_part(function: Callable[..., Any]) -> Any:
    """As `kernel_part`, for a `summing_kernel`. It has no machine code but that kernel's."""
    return _part(function, fastmath=_REORDERING)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """As `inner_kernel`, but sums may be reordered into SIMD. Only Python may call it.

    A caller's cached code holds its own copy of a callee, optimised anew. If that copy could be
    reordered, the run that compiles and the later ones would give different bits.
    """
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def _part(function: Callable[..., Any], **options: Any) -> Any:
    with suppress(ImportError, AttributeError, TypeError):
        from rbtr_cli.jit.parts import PartCompiler

        options["pipeline_class"] = PartCompiler
    return register_jitable(_nrt=False, **options, **_SHARED)(function)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= _SHARED | {"nogil": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(ImportError, AttributeError, TypeError, OSError):
        from rbtr_cli.jit.cache import KernelCache, NullCache

        if isinstance(compiled._cache, NullCache):
            compiled._cache = KernelCache(function, awaited, allocates=options.get("_nrt", True))
            return compiled
    with suppress(RuntimeError, OSError):
        return _publicly_cached(function, options) or compiled
    return compiled


def _publicly_cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """With Numba's own cache, in a folder that is named after the source, so that nothing stale is in it."""
    source = Path(inspect.getfile(function))
    if not (folder := writable_folder(source)):
        return None
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder / source_digest(source)[:16])
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        config.CACHE_DIR = before


class _ClockStopper(event.Listener):
    def on_start(self, _event: object) -> None:
        clock.stop()

    def on_end(self, _event: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _ClockStopper())  # Numba holds it both to load and to compile.
