"""NumPy's .npy files of any order."""

from pathlib import Path

import numpy as np

from rbtr_cli.media.tensors.tensor import Tensor


def open_tensor(path: Path, _variable: str | None, _role: str) -> Tensor:
    return Tensor(path=path, shape=np.lib.format.open_memmap(path, "r").shape, load=lambda: np.load(path))


def write_new(_path: Path, staged: Path, values: np.ndarray) -> None:
    with staged.open("wb") as stream:
        np.save(stream, values)
