"""A scanner may save its infrared channel in a file of its own, beside the picture."""

import os
from itertools import product
from pathlib import Path

from rbtr_cli.operations.inputs.names import stem_of

_TAGS = [gap + word for word in ("IR", "ir", "Ir", "infrared", "Infrared") for gap in "_-. "]
_SUFFIXES = (".tif", ".tiff", ".TIF", ".TIFF", ".png")


def infrared_partner(scan: Path) -> dict[str, Path]:
    """scan_IR.tif for scan.tif, as an entry of a job's partners. Empty if there is none."""
    stem = stem_of(scan)
    for tag, suffix in product(_TAGS, dict.fromkeys([scan.suffix, *_SUFFIXES])):
        if os.path.exists(path := scan.parent / f"{stem}{tag}{suffix}"):  # noqa: PTH110
            return {"infrared": path}
    return {}
