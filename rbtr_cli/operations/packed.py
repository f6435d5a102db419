""".rbtr files and saved cores, opened as clips. Imports are late, because planning a batch uses this too."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from rbtr_cli.codec.container import MAGIC
from rbtr_cli.codec.refusals import MAX_PIXELS, damaged
from rbtr_cli.errors import RbtrError

if TYPE_CHECKING:
    from rbtr_cli.media.clip import Clip, Frames
    from rbtr_cli.media.metadata import Metadata

_ZIP_MAGIC = b"PK\x03\x04"


class Packed(NamedTuple):
    """A checked file. Its clip decodes only when its frames are read, and then takes about `memory` bytes."""

    clip: "Clip"
    method: str
    memory: int


def open_packed(path: Path, stream: BinaryIO, max_pixels: int) -> Packed:
    """The content decides the kind of file. `stream` must stay open while frames are read."""
    stream.seek(0)
    start = stream.read(len(MAGIC))
    if start.startswith(_ZIP_MAGIC):
        return _open_cores(path, stream, max_pixels)
    if start and MAGIC.startswith(start):
        return _open_rbtr(path, stream, max_pixels)
    raise RbtrError(
        "it is neither .rbtr nor saved cores; give a file from `rbtr compress` or `rbtr decompose`"
    )


def _open_rbtr(path: Path, stream: BinaryIO, max_pixels: int) -> Packed:
    import numpy as np

    from rbtr_cli.codec.decoder import Reader
    from rbtr_cli.media.clip import Clip

    reader = Reader(stream, max_pixels=max_pixels)
    header = reader.header
    shape = (header.frames, header.height, header.width, header.colours)
    metadata = _metadata(reader.attachments, shape)
    clip = Clip(
        path=path,
        shape=shape,
        dtype=np.dtype(header.dtype),
        read=lambda span: _as_frames(reader.frames(span), metadata),
        has_alpha=bool(header.alpha),
        metadata=metadata,
    )
    return Packed(clip, "rbtr", reader.memory_needed())


def _open_cores(path: Path, stream: BinaryIO, max_pixels: int) -> Packed:
    import numpy as np

    from rbtr_cli.codec.cores_file import read_cores
    from rbtr_cli.media.clip import Clip
    from rbtr_cli.media.metadata import unpack_alpha
    from rbtr_cli.pixels import clip_shape
    from rbtr_cli.tensors.decomposition import memory_needed

    cores, attachments = read_cores(stream, max_pixels=max_pixels)
    shape = clip_shape(cores.shape)
    metadata = _metadata(attachments, shape)

    def read(span: range) -> "Frames":
        samples = cores.to_image().reshape(shape)
        if "alpha" in attachments:
            alpha = unpack_alpha(attachments["alpha"], (*shape[:3], 1), cores.dtype)
            samples = np.concatenate([samples, alpha], axis=3)
        return _as_frames(samples[span.start : span.stop], metadata)

    clip = Clip(
        path=path,
        shape=shape,
        dtype=cores.dtype,
        read=read,
        has_alpha="alpha" in attachments,
        metadata=metadata,
    )
    return Packed(clip, str(cores.method), memory_needed(shape) // 2)


def _metadata(attachments: dict[str, bytes], shape: tuple[int, ...]) -> "Metadata":
    from dataclasses import replace

    from rbtr_cli.media.metadata import from_attachments

    metadata = from_attachments(attachments)
    if metadata.durations and len(metadata.durations) != shape[0]:
        raise damaged("its timing does not match its frames")
    # The frames were coded as RGB. Writing them in the source's YUV again would lose a second time.
    metadata = replace(metadata, pix_fmt=None, matrix=None, colour_range=None, chroma_location=None)
    return replace(metadata, cmyk=shape[3] == 4, bilevel=metadata.bilevel and shape[3] == 1)


def _as_frames(arrays: Any, metadata: "Metadata") -> "Frames":
    from rbtr_cli.media.clip import Frame
    from rbtr_cli.media.depth import black_or_white

    for samples in arrays:
        frame = Frame.split(samples, cmyk=metadata.cmyk)
        yield Frame(black_or_white(frame.pixels), frame.alpha) if metadata.bilevel else frame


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
                return suffix_for(open_packed(path, stream, 1000 * MAX_PIXELS).clip)
    except (RbtrError, OSError):  # The fault is reported when the file's turn comes.
        pass
    return ".png"
