"""Saved cores: a versioned .npz that `numpy.load` can open, with no pickle in it."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from rbtr_cli.codec.refusals import MAX_PIXELS, Refusal, check_pixels, damaged, other_version
from rbtr_cli.errors import raise_if_program_fault
from rbtr_cli.lowrank.algebra.array import RBArray, Tensor
from rbtr_cli.lowrank.ring.cores import TensorRing
from rbtr_cli.lowrank.ring.decomposition import Decomposition
from rbtr_cli.pixels import clip_shape

_PICTURE, _PLAIN = 1, 2  # The versions. Pictures and clips keep the first, which every release reads.
_FORMAT = "rbtr-cores"
_ATTACHMENT = "attachment_"
_HEADER_TYPES = {"cores": int, "attachments": list, "shape": list, "dtype": str}
_TYPES = {
    version: {np.dtype(code).name for code in "bBhHiIqQefd" + more}
    for version, more in ((_PICTURE, ""), (_PLAIN, "gFDG"))
}
_MOST_AXES = 64  # NumPy's limit.


def write_cores(stream: BinaryIO, decomposition: Decomposition, attachments: Mapping[str, bytes]) -> None:
    """The same cores and attachments always give the same bytes."""
    header = {
        "format": _FORMAT,
        "version": _PLAIN if decomposition.is_plain else _PICTURE,
        "shape": [int(size) for size in decomposition.shape],
        "dtype": decomposition.dtype.name,
        "cores": len(decomposition.ring.cores),
        "attachments": sorted(attachments),
    }
    with zipfile.ZipFile(stream, "w") as archive:

        def add(name: str, array: np.ndarray) -> None:
            member = zipfile.ZipInfo(f"{name}.npy")  # Dated 1980, not today.
            member.create_system, member.external_attr = 3, 0o644 << 16
            with archive.open(member, "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.ascontiguousarray(array), (1, 0), allow_pickle=False)

        add("header", np.frombuffer(json.dumps(header).encode(), np.uint8))
        for number, core in enumerate(decomposition.ring.cores):
            values = np.stack(core.parts) if isinstance(core, RBArray) else core
            add(f"core_{number}", values.astype("<c16" if np.iscomplexobj(values) else "<f8"))
        for name in sorted(attachments):
            add(_ATTACHMENT + name, np.frombuffer(attachments[name], np.uint8))


def read_cores(stream: BinaryIO, *, max_pixels: int = MAX_PIXELS) -> tuple[Decomposition, dict[str, bytes]]:
    """Read an untrusted file. `max_pixels` bounds the pixels of all frames, or a tensor's entries."""
    try:
        size = stream.seek(0, io.SEEK_END)
        with zipfile.ZipFile(stream) as archive:
            # Members are stored, not deflated, so nothing that is read outgrows the file.
            members = archive.infolist()
            if any(member.compress_type for member in members) or sum(m.file_size for m in members) > size:
                raise _foreign()
            header = _read_header(archive)
            count, is_plain = header["cores"], header["version"] == _PLAIN
            cores = tuple(_read_core(archive, k, k == count - 1, is_plain) for k in range(count))
            attachments = {
                name: _read(archive, _ATTACHMENT + name, "|u1").tobytes() for name in header["attachments"]
            }
        shape = tuple(header["shape"])
        is_shape = len(shape) <= _MOST_AXES and all(type(side) is int for side in shape)
        if not is_shape or header["dtype"] not in _TYPES[header["version"]]:
            raise ValueError("the array's shape or type is not valid")
        pixels = math.prod(shape if is_plain else clip_shape(shape)[:3])
        check_pixels(pixels, max_pixels)
        ring = TensorRing(cores)
        # Checked before the ring is matched with the shape, since neither may be trusted to be small.
        if math.prod(ring.shape) > 8 * 4 * pixels:
            raise ValueError("the cores are too large for the picture")
        decomposition = Decomposition(ring, shape, np.dtype(header["dtype"]), is_plain)
        _check_ranks(ring)
        return decomposition, attachments
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # A damaged archive brings out errors of every type.
        raise_if_program_fault(error)
        cause = str(error).partition(";")[0][:120] or type(error).__name__
        raise damaged(cause) from None


def _foreign() -> Refusal:
    return Refusal("it is an archive, but not of saved cores; give a file that `rbtr decompose` wrote")


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if "header.npy" not in archive.namelist():
        raise _foreign()
    header = json.loads(_read(archive, "header", "|u1").tobytes())
    if not isinstance(header, dict) or header["format"] != _FORMAT:
        raise _foreign()
    if not isinstance(header["version"], int):
        raise ValueError("its version is no number")
    if header["version"] not in _TYPES:
        raise other_version(int(header["version"]), max(_TYPES))
    if not all(isinstance(header[key], kind) for key, kind in _HEADER_TYPES.items()) or not all(
        isinstance(name, str) for name in header["attachments"]
    ):
        raise ValueError("its header is not valid")
    if len(set(header["attachments"])) != len(header["attachments"]):
        raise ValueError("an attachment is listed twice")
    return header


def _read(archive: zipfile.ZipFile, name: str, *types: str) -> np.ndarray:
    """Unlike `numpy.load`, this allocates what is there, not what the array's header claims."""
    file = io.BytesIO(data := archive.read(f"{name}.npy"))
    np.lib.format.read_magic(file)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
    if by_columns or dtype.str not in types:
        raise ValueError(f"{name} has the wrong type")
    return np.frombuffer(data, dtype, offset=file.tell()).reshape(shape)


def _read_core(archive: zipfile.ZipFile, number: int, last: bool, is_plain: bool) -> Tensor:
    values = _read(archive, f"core_{number}", "<f8", "<c16")
    # All cores but the last are orthonormal. Within these bounds the contraction cannot overflow.
    if not (np.abs(values) <= (1e150 if last else 1.001)).all():
        raise ValueError(f"core {number} holds values out of range")
    return RBArray(*values) if values.dtype.kind == "c" and not is_plain else values


def _check_ranks(ring: TensorRing) -> None:
    """Refuse ranks that no decomposition gives: a small file could make their contraction endless."""
    first = ring.ranks[0]
    if first * ring.ranks[1] > ring.shape[0]:
        raise ValueError("the first ranks are larger than the first mode allows")
    for number in range(2, len(ring.cores)):
        before = ring.ranks[number - 1] * ring.shape[number - 1]
        if ring.ranks[number] > min(before, first * math.prod(ring.shape[number:])):
            raise ValueError(f"rank {number} is larger than the modes allow")
