"""Write WebP, BMP and AVIF."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.clip import Clip, Frame
from rbtr_cli.media.pictures.contents import NCLX
from rbtr_cli.media.pictures.directories import maker_note
from rbtr_cli.media.pictures.exif import ORIENTATION, exif_tags
from rbtr_cli.media.pictures.formats import PictureFormat
from rbtr_cli.media.settings import Warn

_ENCODER_OPTIONS: dict[str, dict[str, Any]] = {
    "WEBP": {"lossless": True, "exact": True},
    "AVIF": {"quality": 90, "subsampling": "4:4:4", "max_threads": 1},
}


@contextmanager
def picture_writer(
    path: Path, entry: PictureFormat, clip: Clip, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    images: list[Image.Image] = []  # Pillow takes an animation whole.

    def write(frame: Frame) -> None:
        image = Image.fromarray(frame.joined() > 127 if clip.metadata.bilevel else frame.joined())
        images.append(image.convert("RGBA") if image.mode == "LA" else image)

    tags = exif_tags(clip.metadata.exif)[1]
    # Pillow writes EXIF anew in order to take the orientation out.
    if entry.name == "AVIF" and maker_note(tags) and any(tag.code == ORIENTATION for tag in tags):
        warn("its maker note moves, so other programs may misread it")
    yield write
    try:
        path.write_bytes(_encode(images, entry.name, clip))
    except (ValueError, RuntimeError, SyntaxError) as error:
        raise RbtrError(f"{entry.name} cannot hold it ({error}); write .png or .tif") from None


def _encode(images: list[Image.Image], kind: str, clip: Clip) -> bytes:
    metadata = clip.metadata
    stated = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif,
        "xmp": metadata.xmp,
        "dpi": metadata.dpi,
    }
    options = {name: value for name, value in stated.items() if value} | _ENCODER_OPTIONS.get(kind, {})
    if len(images) > 1:
        delays = [round(1000 * seconds) for seconds in clip.delays()]
        options |= {
            "save_all": True,
            "append_images": images[1:],
            "duration": delays,
            "loop": metadata.plays or 0,
        }
    # In memory, because Pillow's encoders write to a descriptor without noticing a short write.
    encoded = io.BytesIO()
    images[0].save(encoded, kind, **options)
    data = bytearray(encoded.getbuffer())
    for extra in metadata.extras:
        if extra.kind == "cicp" and len(extra.data) == 4:  # Pillow has no option for them.
            for box in list(NCLX.finditer(data))[: 1 + (len(images) > 1)]:
                data[box.start(1)], data[box.start(2)] = extra.data[:2]
    return bytes(data)
