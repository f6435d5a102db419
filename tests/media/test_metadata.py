from fractions import Fraction

import numpy as np
import pytest

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.metadata import Metadata, from_attachments, pack_alpha, to_attachments, unpack_alpha


def test_attachments_carry_every_field():
    metadata = Metadata(
        icc=b"profile",
        exif=b"tags",
        dpi=(300.0, 72.5),
        cmyk=True,
        bilevel=True,
        fps=Fraction(30000, 1001),
        durations=(Fraction(1, 25), Fraction(2)),
        rotation=270,
        pixel_aspect=Fraction(4, 3),
        pix_fmt="yuv422p10le",
        matrix="bt2020nc",
        colour_range="pc",
        primaries="bt2020",
        transfer="arib-std-b67",
        chroma_location="left",
        field_order="tff",
    )
    assert from_attachments(to_attachments(metadata)) == metadata
    assert to_attachments(Metadata()) == {}


@pytest.mark.parametrize(
    "tags",
    [
        b"{",
        b"7",
        b"[" * 100_000,
        b'{"fps": "1/0"}',
        b'{"fps": "1e999999999"}',
        b'{"fps": 25}',
        b'{"dpi": [NaN, 1]}',
        b'{"rotation": 45}',
        b'{"pix_fmt": "other"}',
        b'{"matrix": "bt709,negate"}',
    ],
    ids=lambda tags: tags[:24].decode(),
)
def test_damaged_tags_are_refused(tags):
    with pytest.raises(RbtrError, match="damaged"):
        from_attachments({"tags": tags})


def test_alpha_comes_back_only_in_its_own_shape():
    alpha = np.arange(0, 60000, 5000, np.uint16).reshape(3, 4)
    assert np.array_equal(unpack_alpha(pack_alpha(alpha), (3, 4), alpha.dtype), alpha)
    for shape in [(2, 4), (4, 4)]:
        with pytest.raises(RbtrError, match="alpha"):
            unpack_alpha(pack_alpha(alpha), shape, alpha.dtype)
