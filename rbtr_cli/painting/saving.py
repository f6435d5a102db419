"""Write the mask, and restore the input from that very file, as `rbtr complete` would."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.boxes import whole
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.media.staging import Staging
from rbtr_cli.media.writing import open_writer
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.restore import restore_file
from rbtr_cli.painting.destination import Names
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.marks import Marks, Sheets, shaded
from rbtr_cli.painting.worker import Progress

_MASK_SHARE = 0.1  # Of the progress shown.


class _MaskStaging(Staging):
    """Tells where its file lies until it is published."""

    def file(self, path: Path) -> Path:
        self.unpublished = super().file(path)
        return self.unpublished


def save(
    source: Path,
    clip: Clip,
    marks: Marks,
    names: Names,
    *,
    fill: FillOptions,
    media: MediaSettings,
    progress: Progress,
) -> list[str]:
    """Returns the warnings. After a fault, or if `progress` raises, neither file has changed."""

    def tell(event: tuple[Any, ...]) -> None:
        if event[0] == "progress":
            staging.check()
            progress(_MASK_SHARE + (1 - _MASK_SHARE) * min(event[1] / event[2] + 1e-6, 1))

    mask = _mask_clip(names.mask, clip, marks)
    with _MaskStaging(overwrite=names.mask in names.replaceable) as staging:
        with open_writer(names.mask, mask, staging, lambda _nothing_to_lose: None) as write:
            for number, frame in enumerate(mask.frames()):
                progress(_MASK_SHARE * number / mask.count)
                write(frame)
        staged = staging.unpublished
        row = restore_file(
            source,
            names.output,
            Damage(mask=staged, translucent=marks.kinds == {True}, translucent_grey=len(marks.kinds) > 1),
            preset=fill.preset,
            tune=fill.tune,
            media=media,
            tell=tell,
            overwrite=names.output.path in names.replaceable,
        ).row
        if "error" in row:
            raise RbtrError(row["error"].replace(str(staged), str(names.mask)))
    if names.stale:
        names.stale.unlink(missing_ok=True)
    return [f"{source}: {warning.replace(str(staged), str(names.mask))}" for warning in row["warnings"]]


def _mask_clip(path: Path, clip: Clip, marks: Marks) -> Clip:
    """It is black and white, unless its marks are of both kinds."""
    shape, is_mixed = clip.shape[1:3], len(marks.kinds) > 1

    @lru_cache(1)
    def frame_of(sheets: Sheets) -> Frame:
        shades = shaded(sheets, whole(shape))[..., None]
        return Frame(shades if is_mixed else (shades > 0) * np.uint8(255))

    def read(span: range) -> Iterator[Frame]:
        return (frame_of(marks.sheets(number)) for number in span)

    return Clip(
        path=path,
        shape=(1 if marks.is_still else clip.count, *shape, 1),
        dtype=np.dtype(np.uint8),
        read=read,
        metadata=Metadata(bilevel=not is_mixed) if marks.is_still else Metadata(fps=clip.metadata.fps),
    )
