from pathlib import Path

import numpy as np

from rbtr_cli import DamagedFrame
from rbtr_cli.media.reading import open_clip
from rbtr_cli.painting.view import preview
from tests.media.files import make_clip


def test_the_preview_of_an_interlaced_clip_ignores_the_pixels_that_a_save_ignores(paint, monkeypatch):
    make_clip("a.mkv", "-c:v ffv1 -vf format=yuv420p,setparams=field_mode=tff", frames=2)
    given = []

    def watched(problems, **options):
        given.extend(problems := list(problems))
        return complete_frames(problems, **options)

    complete_frames = preview.complete_frames
    monkeypatch.setattr(preview, "complete_frames", watched)
    paint("a.mkv").do("rectangle", box=[8, 8, 4, 1])
    layout = next(open_clip(Path("a.mkv")).frames()).planes.coding.layout
    _, mask, ignored, _ = next(problem for problem in given if isinstance(problem, DamagedFrame))
    assert np.array_equal(ignored, layout.sharing_chroma(mask))
    assert np.flatnonzero(ignored.any(axis=1)).tolist() == [8, 10]
