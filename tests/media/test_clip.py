from pathlib import Path

import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import decoding


def test_a_decoder_that_does_not_load_is_not_blamed_on_the_file():
    with (
        pytest.raises(RbtrError, match=r"a\.png: its decoder does not load.*reinstall"),
        decoding(Path("a.png")),
    ):
        raise ImportError("libfoo.so")
