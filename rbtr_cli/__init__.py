"""Complete, decompose and compress pictures and clips with reduced-biquaternion tensor rings.

The names below load on first use, so that the command line starts without NumPy and Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbtr_cli.codec import compress as compress
    from rbtr_cli.codec import decompress as decompress
    from rbtr_cli.completion.api import Completion as Completion
    from rbtr_cli.completion.api import complete as complete
    from rbtr_cli.completion.api import complete_frames as complete_frames
    from rbtr_cli.completion.api import fill_frames as fill_frames
    from rbtr_cli.detection.api import detect as detect
    from rbtr_cli.detection.tracking.api import track as track
    from rbtr_cli.errors import RbtrError as RbtrError
    from rbtr_cli.options import TvOptions as TvOptions
    from rbtr_cli.tensors.decomposition import Decomposition as Decomposition
    from rbtr_cli.tensors.decomposition import decompose as decompose

__version__ = "0.2.0"

_HOMES = {
    "Completion": "completion.api",
    "Decomposition": "tensors.decomposition",
    "RbtrError": "errors",
    "TvOptions": "options",
    "complete": "completion.api",
    "complete_frames": "completion.api",
    "compress": "codec",
    "decompose": "tensors.decomposition",
    "decompress": "codec",
    "detect": "detection.api",
    "fill_frames": "completion.api",
    "track": "detection.tracking.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
