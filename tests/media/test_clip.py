from pathlib import Path

import pytest

from rbtr_cli.errors import ProgramError, RbtrError
from rbtr_cli.media.clip import decoding


@pytest.mark.parametrize(
    "error",
    [
        ImportError("libpng.so is missing"),
        TypeError("open() got an unexpected keyword argument 'metadata_errors'"),
        AttributeError("'Stream' object has no attribute 'side_data'"),
        NameError("name 'heigth' is not defined"),
    ],
)
def test_a_fault_of_the_program_is_not_blamed_on_the_file(error):
    with pytest.raises(ProgramError, match=r"a\.png: .*reinstall") as caught, decoding(Path("a.png")):
        raise error
    assert str(error) in str(caught.value) and "sound copy" not in str(caught.value)


def test_a_decoder_that_finds_damage_blames_the_file():
    with pytest.raises(RbtrError, match=r"a\.png: cannot be decoded .*sound copy"), decoding(Path("a.png")):
        raise ValueError("it is cut short")
