"""Notice when Numba compiles, without importing it for a job that needs no kernels."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_KERNEL_SETTINGS = "rbtr_cli.jit"  # Every module with kernels imports this first.


@contextmanager
def when_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` whenever a compilation starts inside the block. Loading from the cache is silent."""
    with ExitStack() as stack:

        def listen() -> None:
            from numba.core import event

            class Listener(event.Listener):
                def on_start(self, _event: object) -> None:
                    notify()

                def on_end(self, _event: object) -> None:
                    """Numba requires both methods."""

            stack.enter_context(event.install_listener("numba:compile", Listener()))

        class Tripwire:
            """An import hook that finds nothing, and only watches."""

            def find_spec(self, name: str, *_: object, **__: object) -> None:
                if name == _KERNEL_SETTINGS:
                    listen()

        if _KERNEL_SETTINGS in sys.modules:
            listen()
        else:
            sys.meta_path.insert(0, tripwire := Tripwire())
            stack.callback(sys.meta_path.remove, tripwire)
        yield
