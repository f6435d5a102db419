"""Load compiled kernels without setting up Numba's compiler, which takes longer than most solves."""

from collections.abc import Callable
from typing import Any

from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from rbtr_cli import clock

# Kernels that another process is compiling into the cache, by name, each with a function that waits for it.
awaited: dict[str, Callable[[], object]] = {}


class KernelCache(FunctionCache):
    """Numba's own would first import all that a compilation may need, SciPy's linear algebra among it."""

    def __init__(self, function: Any, *, allocates: bool) -> None:
        super().__init__(function)
        self._allocates, self._kernel = allocates, function.__name__

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self._allocates:
            rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            loaded = self._load_overload(sig, target_context)
            if loaded is None and (wait := awaited.pop(self._kernel, None)):
                wait()
                loaded = self._load_overload(sig, target_context)
            return loaded


class _ClockStopper(event.Listener):
    def on_start(self, _event: object) -> None:
        clock.stop()

    def on_end(self, _event: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _ClockStopper())  # Numba holds it both to load and to compile.
