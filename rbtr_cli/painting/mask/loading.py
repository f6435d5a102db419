"""The mask of an earlier run, as an edit."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.masks import painted_mask
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.operations.damage.reuse import reusing
from rbtr_cli.operations.inputs.partners import mask_frames
from rbtr_cli.operations.job import Files, Job, Operation, perform
from rbtr_cli.painting.mask.history import Edit
from rbtr_cli.painting.mask.stencil import Stencil
from rbtr_cli.reports.rows import Row


def loaded(files: Files, clip: Clip, media: MediaSettings, warn: Callable[[str], None]) -> Edit:
    """The mask that `rbtr complete --mask` would read."""
    stencils: list[Stencil] = []

    def read(job: Job) -> Row:
        @reusing
        def stencil_of(painted: Frame | None) -> Stencil:
            return Stencil(np.zeros((1, 1), bool) if painted is None else painted_mask(painted, warn))

        with closing(mask_frames(job, clip)) as paintings:
            stencils.extend(map(stencil_of, paintings))
        return {}

    row = perform(Operation(work=read, media=media), files).row
    if "error" in row:
        raise RbtrError(f"{files.input}: {row['error']}")
    for warning in row["warnings"]:
        warn(warning)
    return Edit.of(stencils, range(clip.count))
