""".rbtr files and saved cores, opened as clips. Imports are late, because planning a batch uses this too."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from rbtr_cli.codec.container import MAGIC
from rbtr_cli.codec.refusals import MAX_PIXELS, damaged
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.capacity import Capacity
from rbtr_cli.media.settings import Warn

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import DTypeLike

    from rbtr_cli.lowrank.ring.decomposition import Decomposition
    from rbtr_cli.media.clip import Clip, Frames

_ZIP_MAGIC = b"PK\x03\x04"
_KEEPS = (
    "1-bit 16-bit float integers grey cmyk lab bands alpha premultiplied "
    "icc exif xmp iptc dpi aspect nodata timing loop tags chunks tiff-tags comment cicp"
)


class Packed(NamedTuple):
    """A checked file. Its clip decodes only when its frames are read, and then takes about `memory` bytes."""

    clip: "Clip"
    method: str
    memory: int


def attachments_for(clip: "Clip", name: str, warn: Warn) -> dict[str, bytes]:
    """The metadata that either kind of file holds. `name` is that kind, for the warning about the rest."""
    from rbtr_cli.media.fitting import fit
    from rbtr_cli.media.metadata import to_attachments
    from rbtr_cli.media.planar_frames import PLANAR_FORMATS, Coding

    if clip.metadata.nodata is not None:
        warn("any nodata in it counts as values, and may not come back as nodata; fill it in first")
    metadata = fit(clip, Capacity(name, _KEEPS), warn)[0].metadata
    if (layout := PLANAR_FORMATS.get(metadata.pix_fmt or "")) and layout.family == "yuv":
        metadata = replace(metadata, matrix=Coding(layout, metadata.matrix).at_size(*clip.shape[1:3]).matrix)
    attachments = to_attachments(metadata)
    return attachments | ({"planes": b"%d" % clip.shape[3]} if clip.metadata.bands else {})


def open_packed(path: Path, stream: BinaryIO, max_pixels: int) -> "Packed | Decomposition":
    """The content decides the kind of file. A tensor's cores are no clip, and come as they are.

    `stream` must stay open while frames are read.
    """
    stream.seek(0)
    start = stream.read(len(MAGIC))
    if start.startswith(_ZIP_MAGIC):
        return _open_cores(path, stream, max_pixels)
    if start and MAGIC.startswith(start):
        return open_rbtr(path, stream, max_pixels)
    raise RbtrError(
        "it is neither .rbtr nor saved cores; give a file from `rbtr compress` or `rbtr decompose`"
    )


def open_rbtr(path: Path, stream: BinaryIO, max_pixels: int) -> Packed:
    from rbtr_cli.codec.decoder import Reader

    reader = Reader(stream, max_pixels=max_pixels)
    header = reader.header
    shape = (header.frames, header.height, header.width, header.colours)
    clip = _clip(path, shape, header.dtype, reader.frames, reader.attachments, has_alpha=bool(header.alpha))
    return Packed(clip, "rbtr", reader.memory_needed())


def _open_cores(path: Path, stream: BinaryIO, max_pixels: int) -> "Packed | Decomposition":
    import numpy as np

    from rbtr_cli.codec.cores_file import read_cores
    from rbtr_cli.lowrank.ring.decomposition import memory_needed
    from rbtr_cli.media.metadata import unpack_alpha
    from rbtr_cli.pixels import clip_shape

    cores, attachments = read_cores(stream, max_pixels=max_pixels)
    if cores.is_plain:
        return cores
    shape = clip_shape(cores.shape)

    def decode(span: range) -> np.ndarray:
        samples = cores.to_image().reshape(shape)
        if "alpha" in attachments:
            alpha = unpack_alpha(attachments["alpha"], (*shape[:3], 1), cores.dtype)
            samples = np.concatenate([samples, alpha], axis=3)
        return samples[span.start : span.stop]

    clip = _clip(path, shape, cores.dtype, decode, attachments, has_alpha="alpha" in attachments)
    return Packed(clip, str(cores.method), memory_needed(shape) // 2)


def _clip(
    path: Path,
    shape: tuple[int, int, int, int],
    dtype: "DTypeLike",
    decode: Callable[[range], Iterable["np.ndarray"]],
    attachments: dict[str, bytes],
    *,
    has_alpha: bool,
) -> "Clip":
    import numpy as np

    from rbtr_cli.media.bands import gathered
    from rbtr_cli.media.clip import Clip, Frame
    from rbtr_cli.media.depth import black_or_white
    from rbtr_cli.media.metadata import from_attachments

    stated = from_attachments(attachments)
    planes = _planes(attachments, shape, stated.bands)
    if stated.durations and len(stated.durations) * planes != shape[0]:
        raise damaged("its timing does not match its frames")
    colours = shape[3] * planes - stated.bands
    was_yuv = colours == 3 and (stated.pix_fmt or "").startswith("yuv")
    metadata = replace(
        stated,
        cmyk=colours == 4,
        lab=stated.lab and colours == 3,
        bilevel=stated.bilevel and shape[3] * planes == 1,
        # The frames were coded as RGB. Writing them in the source's YUV again would lose a second time.
        pix_fmt=None,
        # An output that must be YUV gets the matrix and range by which they became RGB.
        matrix=(stated.matrix or "smpte170m") if was_yuv else None,
        colour_range=stated.colour_range if was_yuv else None,
        chroma_location=None,
    )

    def read(span: range) -> "Frames":
        for samples in decode(span):
            frame = Frame.split(samples, cmyk=shape[3] == 4)
            yield Frame(black_or_white(frame.pixels), frame.alpha) if metadata.bilevel else frame

    clip = Clip(
        path=path, shape=shape, dtype=np.dtype(dtype), read=read, has_alpha=has_alpha, metadata=metadata
    )
    return gathered(clip, planes) if stated.bands else clip


def _planes(attachments: dict[str, bytes], shape: tuple[int, ...], bands: int) -> int:
    """How many stored frames make one frame."""
    if not bands:
        return 1
    planes = next((bands + own for own in (1, 3, 4) if attachments.get("planes") == b"%d" % (bands + own)), 0)
    if not planes or shape[0] % planes or shape[3] != 1:
        raise damaged("its bands do not match its frames")
    return planes


def is_packed(path: Path) -> bool:
    """Whether a file in a folder is an input. A damaged .rbtr is one, so that it gets its error."""
    if path.name.lower().endswith((".rbtr", ".cores.npz")):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(40)
    except OSError:
        return False
    # A zip archive names its first member at byte 30.
    return start.startswith(MAGIC) or (start.startswith(_ZIP_MAGIC) and start[30:] == b"header.npy")


def decompressed_suffix(path: Path) -> str:
    """The suffix of a lossless format for what the file holds."""
    from rbtr_cli.media.writing import suffix_for

    try:
        if path.is_file():
            with path.open("rb") as stream:
                packed = open_packed(path, stream, 1000 * MAX_PIXELS)
                return suffix_for(packed.clip) if isinstance(packed, Packed) else ".npy"
    except (RbtrError, OSError):  # The fault is reported when the file's turn comes.
        pass
    return ".png"
