"""Edits that are not painted: what a detector finds, and the mask of an earlier run."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from rbtr_cli.completion.boxes import whole
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.masks import painted_mask
from rbtr_cli.media.settings import MediaSettings
from rbtr_cli.operations.job import Files, Job, Operation, perform
from rbtr_cli.operations.partners import mask_frames
from rbtr_cli.operations.reuse import reusing
from rbtr_cli.painting.mask.history import Edit
from rbtr_cli.painting.mask.stencil import Stencil
from rbtr_cli.painting.regions import box_at
from rbtr_cli.reports.rows import Row


class Search(NamedTuple):
    """`within` is left, top, width and height."""

    kind: str
    within: tuple[int, int, int, int] | None


def detectors(clip: Clip, first: Frame) -> list[dict[str, str]]:
    return [{"kind": "dust", "label": "Dust and scratches", "noun": "dust"}]


def found(
    clip: Clip,
    search: Search,
    sensitivity: float,
    frames: range,
    progress: Callable[[float], None],
    notice: Callable[[str], None],
) -> Edit:
    from rbtr_cli.detection.dust.picture import find_dust

    area = box_at(*search.within) if search.within else whole(clip.shape[1:3])
    stencils: list[Stencil] = []
    for frame in clip.read(frames):
        progress(len(stencils) / len(frames))
        stencils.append(
            Stencil(find_dust(frame.colour, sensitivity=sensitivity)[area], area[0].start, area[1].start)
        )
    if not any(stencil.box for stencil in stencils):
        notice("Nothing was found. Raise the sensitivity, or paint it.")
    return Edit(stencils, frames, search=search)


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
    return Edit(stencils[:1] if len(set(stencils)) == 1 else stencils, range(clip.count))
