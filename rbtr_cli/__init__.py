"""Complete, decompose and compress pictures and clips with reduced-biquaternion tensor rings.

The names below load on first use, so that the command line starts without NumPy and Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbtr_cli.codec import compress as compress
    from rbtr_cli.codec import decompress as decompress
    from rbtr_cli.detection.api import detect as detect
    from rbtr_cli.errors import RbtrError as RbtrError
    from rbtr_cli.inpainting.api import Completion as Completion
    from rbtr_cli.inpainting.api import DamagedFrame as DamagedFrame
    from rbtr_cli.inpainting.api import complete as complete
    from rbtr_cli.inpainting.api import complete_frames as complete_frames
    from rbtr_cli.inpainting.api import fill_frames as fill_frames
    from rbtr_cli.lowrank.ring.decomposition import Decomposition as Decomposition
    from rbtr_cli.lowrank.ring.decomposition import decompose as decompose
    from rbtr_cli.options import TvOptions as TvOptions
    from rbtr_cli.tracking.api import track as track

__version__ = "0.3.0"

_HOMES = {
    "Completion": "inpainting.api",
    "DamagedFrame": "inpainting.api",
    "Decomposition": "lowrank.ring.decomposition",
    "RbtrError": "errors",
    "TvOptions": "options",
    "complete": "inpainting.api",
    "complete_frames": "inpainting.api",
    "compress": "codec",
    "decompose": "lowrank.ring.decomposition",
    "decompress": "codec",
    "detect": "detection.api",
    "fill_frames": "inpainting.api",
    "track": "tracking.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("lowrank", "parallel"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
