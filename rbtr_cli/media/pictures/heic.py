"""HEIC, which is read if the extra is installed."""

from pathlib import Path

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame, Frames, decoding
from rbtr_cli.media.metadata import Metadata
from rbtr_cli.media.pictures.exif import parse_exif
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import MediaSettings


def open_picture(path: Path, _format: PictureFormat, settings: MediaSettings) -> Clip:
    try:
        import pillow_heif
    except ImportError:
        raise RbtrError(f"{path}: HEIC needs an extra; in the checkout, run: pip install '.[heic]'") from None
    heif = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
    settings.check_size(path, *heif.size)
    # libheif has turned the pixels already; the EXIF orientation only repeats that turn.
    exif = parse_exif(heif.info.get("exif"))

    def read(_span: range) -> Frames:
        with decoding(path):
            yield Frame.split(np.array(heif))

    return Clip(
        path=path,
        shape=(1, heif.size[1], heif.size[0], 3 if heif.mode.startswith("RGB") else 1),
        dtype=np.dtype(np.uint16 if ";" in heif.mode else np.uint8),
        read=read,
        has_alpha=heif.has_alpha,
        metadata=Metadata(icc=heif.info.get("icc_profile") or None, exif=exif.data),
        notes=exif.notes,
    )
