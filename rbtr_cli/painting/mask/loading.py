"""The mask of an earlier run, as marks."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.masks import VEIL_GREY, painted_mask
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.inputs.partners import mask_frames
from rbtr_cli.operations.job import Files, Job, Operation, perform
from rbtr_cli.painting.mask.edit import Edit
from rbtr_cli.painting.mask.mark import Mark
from rbtr_cli.painting.mask.marks import Marks
from rbtr_cli.painting.mask.stencil import NOTHING, Stencil
from rbtr_cli.reports.rows import Row


def loaded(files: Files, clip: Clip, media: MediaSettings, warn: Callable[[str], None]) -> Marks:
    """The mask that `rbtr complete --mask` would read. What a save has made grey is translucent again."""
    pairs: list[tuple[Stencil, Stencil]] = []

    def read(job: Job) -> Row:
        @reusing
        def solid_and_clear(painted: Frame | None) -> tuple[Stencil, Stencil]:
            if painted is None:
                return NOTHING, NOTHING
            mask, shades = painted_mask(painted, warn), painted.pixels[..., 0]
            if not np.isin(shades[mask], (VEIL_GREY, 255)).all():  # A soft edge has that grey too.
                return Stencil(mask), NOTHING
            return Stencil(mask & (shades == 255)), Stencil(mask & (shades == VEIL_GREY))

        with closing(mask_frames(job, clip)) as paintings:
            pairs.extend(map(solid_and_clear, paintings))
        return {}

    row = perform(Operation(work=read, media=media), files).row
    if "error" in row:
        raise RbtrError(f"{files.input}: {row['error']}")
    for warning in row["warnings"]:
        warn(warning)
    marks = Marks(clip.count)
    for stencils, is_clear in zip(zip(*pairs, strict=True), (False, True), strict=True):
        marks = marks.put(Mark("Loaded", (Edit.of(stencils, range(clip.count)),), translucent=is_clear))
    return marks.only(marks.each)
