"""The .rbtr codec, and the file of saved cores.

The names below load on first use, so that reading saved cores does not wait for Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbtr_cli.codec.api import compress as compress
    from rbtr_cli.codec.api import decompress as decompress

__all__ = ["compress", "decompress"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api"), name)
