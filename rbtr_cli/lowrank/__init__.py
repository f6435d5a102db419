"""The paper, and all that treats an array as a tensor. It knows no frame, tile, file or command.

The names below are public, and load on first use.
"""

from importlib import import_module
from typing import Any

_NAMES = {
    "algebra.array": ["RBArray"],
    "algebra.colour": ["embed_colour", "extract_colour"],
    "algebra.svd": ["svd"],
    "completion": ["TensorCompletion", "complete"],
    "ket": ["Ket"],
    "ring.cores": ["TensorRing"],
    "ring.ring_svd": ["decompose"],
    "unfolding": ["circular_unfolding", "classical_unfolding", "mode_unfolding", "split_unfolding"],
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
