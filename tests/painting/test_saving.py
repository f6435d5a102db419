"""A save replaces only what the user agreed to replace."""

from pathlib import Path

import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.reading import open_clip
from rbtr_cli.media.settings import DEFAULTS
from rbtr_cli.painting import saving
from rbtr_cli.painting.destination import Destination
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.marks import Marks
from tests.media.files import save, tree


@pytest.mark.parametrize("answer", ["", "replace"])
@pytest.mark.parametrize("name", ["a.completed.png", "a.mask.png"])
def test_a_file_that_comes_after_the_question_is_kept(folder, photo, name, answer):
    save("a.png", photo)
    names = Destination.planned("a.png", None, None).choose(answer, is_still=True)
    clip = open_clip(Path("a.png"))

    def arrive(_share):
        Path(name).write_text("theirs")

    with pytest.raises(RbtrError, match=f"{name} has appeared"):
        saving.save(clip.path, clip, Marks(1), names, fill=FillOptions(), media=DEFAULTS, progress=arrive)
    assert tree() == sorted(["a.png", name])
    assert Path(name).read_text() == "theirs"
