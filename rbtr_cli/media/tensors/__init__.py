"""Arrays of any order in .npy, MATLAB and NIfTI files. This module is free of NumPy, to plan a batch."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.settings import Warn

if TYPE_CHECKING:
    import numpy as np

    from rbtr_cli.media.tensors.tensor import Tensor

_MODULES = {".npy": "npy", ".mat": "matlab", ".nii": "nifti", ".nii.gz": "nifti"}
TENSOR_SUFFIXES = tuple(_MODULES)


def suffix_of(path: Path) -> str:
    """In lower case, and with both parts of .nii.gz."""
    return ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def is_tensor(path: Path, axes: str | None = None) -> bool:
    """Whether a file is taken as a tensor. Without axes, a .npy is a picture or clip."""
    return bool(axes) or (suffix_of(path) in _MODULES and suffix_of(path) != ".npy")


def read_tensor(
    path: Path, variable: str | None = None, axes: str | None = None, *, role: str = "input"
) -> "Tensor":
    """Describe a file's array, whose values load on first use. `axes` override those that it implies.

    role: a "mask" or "reference" need not have the input's `variable`.
    """
    from rbtr_cli.media.clip import decoding

    if suffix_of(path) not in _MODULES or not path.is_file():
        raise RbtrError(f"{path}: it is no array file; give {', '.join(_MODULES)}, or drop --axes")
    with decoding(path):
        return _module(path).open_tensor(path, variable, role).checked(axes)


def write_tensor(path: Path, staged: Path, like: "Tensor | None", values: "np.ndarray", warn: Warn) -> None:
    """Write into `staged` the file that `path` names: that of `like`, with new values of the same shape."""
    check_tensor_name(path)
    module = _module(path)
    if like and like.rewrite and module is _module(like.path):
        like.rewrite(path, staged, like.as_stored(values, warn))
        return
    if like and like.extras:
        warn(f"{path.name} has no place for {like.extras}; write {suffix_of(like.path)} to keep all")
    module.write_new(path, staged, values)


def check_tensor_name(path: Path) -> None:
    if suffix_of(path) not in _MODULES:
        raise RbtrError(f"{path} cannot hold a tensor; end the name in {', '.join(_MODULES)}")


def _module(path: Path) -> ModuleType:
    return import_module(f"{__package__}.{_MODULES[suffix_of(path)]}")
