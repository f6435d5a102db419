"""NIfTI-1 and NIfTI-2, if the extra is installed. The header and its extensions are copied as bytes."""

from pathlib import Path

import numpy as np
from isal import igzip

from rbtr_cli.media.pictures.formats import import_extra
from rbtr_cli.media.tensors.tensor import Tensor


def open_tensor(path: Path, _variable: str | None, _role: str) -> Tensor:
    nibabel = import_extra(path, "NIfTI", "nibabel", "nifti")
    data = nibabel.load(path, mmap=False).dataobj
    scaling = None if (data.slope, data.inter) == (1, 0) else (float(data.slope), float(data.inter))

    def rewrite(name: Path, staged: Path, stored: np.ndarray) -> None:
        with nibabel.openers.ImageOpener(path) as source:
            _write(name, staged, source.read(data.offset) + stored.tobytes("F"))

    return Tensor(
        path=path,
        shape=tuple(map(int, data.shape)),
        load=data.get_unscaled,
        rewrite=rewrite,
        axes="xyztcnn"[: len(data.shape)],
        scaling=scaling,
        extras="the NIfTI header, with the voxel size and the affine",
    )


def write_new(path: Path, staged: Path, values: np.ndarray) -> None:
    nibabel = import_extra(path, "NIfTI", "nibabel", "nifti")
    kind = nibabel.Nifti1Image if max(values.shape) < 2**15 else nibabel.Nifti2Image
    dtype = np.float32 if values.dtype == np.float16 else values.dtype
    _write(path, staged, kind(values, np.eye(4), dtype=dtype).to_bytes())


def _write(name: Path, staged: Path, data: bytes) -> None:
    staged.write_bytes(igzip.compress(data, mtime=0) if name.suffix.lower() == ".gz" else data)
