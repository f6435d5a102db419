"""Notice when Numba compiles, and share the work, without importing it for a job that needs no kernels."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from rbtr_cli.parallel import thread_count

_KERNEL_SETTINGS = "rbtr_cli.jit"  # Every module with kernels imports this first.
_HELPER = "import gc, os; gc.disable(); from {0} import {1}; {1}(by_channel={2}); os._exit(0)"


def compiling_note() -> str:
    """What to tell the user once a compilation has started."""
    if _can_keep():
        return "compiling the kernels for this machine; later runs start at once"
    return (
        "compiling the kernels, and the cache is read-only or full; "
        "to spare later runs this, set NUMBA_CACHE_DIR to a writable folder"
    )


def _can_keep() -> bool:
    from rbtr_cli.jit import folders

    return folders.writable_folder(Path(folders.__file__)) is not None


@contextmanager
def when_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` whenever a compilation starts inside the block. Loading from the cache is silent."""
    assert find_spec(_KERNEL_SETTINGS), f"there is no {_KERNEL_SETTINGS}"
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


@contextmanager
def sharing_compilation(*, by_channel: bool) -> Iterator[None]:
    """If anything is compiled in the block, a second process compiles the largest kernel of `rb-nonlocal`.

    Numba compiles on one thread only. If that process fails, this one compiles the kernel itself.
    """
    from rbtr_cli.inpainting.rb_nonlocal.rounds import compile_estimation, estimate_groups
    from rbtr_cli.jit import awaited

    code = _HELPER.format(compile_estimation.__module__, compile_estimation.__name__, by_channel)
    with ExitStack() as stack:

        @cache
        def start() -> None:
            if not _can_keep():
                return
            with suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", code],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
                awaited[estimate_groups.__name__] = helper.wait

        if thread_count() > 1:
            stack.enter_context(when_compiling(start))
        yield
