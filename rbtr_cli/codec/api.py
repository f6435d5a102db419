"""The codec on whole arrays and bytes."""

import io
from collections.abc import Mapping

import numpy as np

from rbtr_cli.codec.decoder import Reader
from rbtr_cli.codec.encoding.encoder import plan_header, write_rbtr
from rbtr_cli.codec.encoding.target import SizeOrQuality
from rbtr_cli.codec.refusals import MAX_PIXELS, check_pixels
from rbtr_cli.errors import RbtrError
from rbtr_cli.options import Tune, choose


def compress(
    image: np.ndarray,
    *,
    psnr: float | None = None,
    bpp: float | None = None,
    max_bytes: int | None = None,
    tune: str = "psnr",
    cmyk: bool = False,
    attachments: Mapping[str, bytes] | None = None,
) -> bytes:
    """Compress a picture or clip to the bytes of an .rbtr file.

    image: uint8 or uint16, shaped (H, W), (H, W, C) or (T, H, W, C). The channels are grey, RGB or, with
        `cmyk`, CMYK. One more after those is alpha, which is kept exactly and counts in no PSNR.
    psnr, bpp, max_bytes: at most one target. `psnr=math.inf` is lossless. Without a target the quality
        is good to the eye. The result is lossless whenever that meets the target in no more bytes.
    tune: "psnr" spends the bits on the least squared error. "visual" spends them where the eye would miss
        them most, which looks better at the same size and has a lower PSNR. Any target holds with either.
    attachments: named bytes to carry along, such as an ICC profile. They count toward the size.

    >>> rows, columns = np.mgrid[:64, :96]
    >>> waves = (128 + 100 * np.sin(rows * columns / 300)).astype(np.uint8)
    >>> 0.97 * 500 <= len(compress(waves, max_bytes=500)) <= 500
    True
    >>> errors = decompress(compress(waves, psnr=40)) - waves.astype(float)
    >>> bool(40 <= 10 * np.log10(255**2 / np.mean(errors**2)) <= 40.2)
    True
    """
    target = SizeOrQuality(psnr=psnr, bpp=bpp, max_bytes=max_bytes, tune=choose(Tune, tune))
    image = np.asarray(image)
    clip = image[None, ..., None] if image.ndim == 2 else image[None] if image.ndim == 3 else image
    if clip.ndim != 4 or not clip.size or clip.shape[3] not in ((4, 5) if cmyk else (1, 2, 3, 4)):
        raise RbtrError(
            f"the array has shape {image.shape}; give (height, width), (height, width, channels) or (frames, "
            f"height, width, channels), with {'4 or 5' if cmyk else '1 to 4'} channels and at least one pixel"
        )
    frames, height, width, channels = clip.shape
    colours = 4 if cmyk else 3 if channels >= 3 else 1
    header = plan_header(
        (frames, height, width, colours), clip.dtype, alpha=channels > colours, axes=image.ndim
    )
    stream = io.BytesIO()
    write_rbtr(stream, header, lambda: clip, target, attachments or {})
    return stream.getvalue()


def decompress(data: bytes, *, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """The picture or clip in an .rbtr file, in the shape and type that was compressed.

    Damaged data raises `RbtrError`, as does a claim of more than `max_pixels` in all frames together.
    `rbtr_cli.codec.decoder.Reader` gives the attachments, and a long clip a frame at a time.

    >>> picture = np.arange(24, dtype=np.uint16).reshape(2, 4, 3)
    >>> np.array_equal(decompress(compress(picture, psnr=np.inf)), picture)
    True
    """
    reader = Reader(io.BytesIO(data), max_pixels=max_pixels)
    header = reader.header
    check_pixels(header.frames * header.height * header.width, max_pixels)
    groups = [reader.group(group) for group in range(header.groups)]
    return (np.concatenate(groups) if len(groups) > 1 else groups[0]).reshape(header.shape)
