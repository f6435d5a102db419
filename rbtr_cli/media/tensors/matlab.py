"""MATLAB's files: versions 5 to 7 by SciPy, and 7.3, which is HDF5, by h5py. Other variables are copied."""

import io
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import matlab

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.pictures.formats import import_extra
from rbtr_cli.media.tensors.tensor import Tensor, spelt

Variables = dict[str, tuple[tuple[int, ...], str]]  # The shape and the class of each.

_HEADER, _OBJECTS_AT = 128, slice(116, 124)
_LITTLE, _BIG, _HDF5 = b"\0\1IM", b"\1\0MI", b"\0\2IM"  # How the header ends.
_NUMBERS = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def open_tensor(path: Path, variable: str | None, role: str) -> Tensor:
    with path.open("rb") as stream:
        version = stream.read(_HEADER)[124:]
    if version not in (_LITTLE, _BIG, _HDF5):
        raise RbtrError(f"{path}: it is no MATLAB file of version 5 or later; save it with -v7 or -v7.3")
    variables = _list_hdf5(path) if version == _HDF5 else _list_classic(path)
    listed = (
        f"{name} ({spelt(shape) + ' ' if shape else ''}{kind})" for name, (shape, kind) in variables.items()
    )
    contents = f"it holds {', '.join(listed) or 'nothing'}"
    name = _choose(path, variables, variable, role, contents)
    shape, kind = variables[name]

    def load() -> np.ndarray:
        array = (
            _load_hdf5(path, name) if version == _HDF5 else matlab.loadmat(path, variable_names=[name])[name]
        )
        # MATLAB stores whole doubles as small integers.
        dtype = np.dtype(bool if kind == "logical" else kind)
        return array.astype(
            np.result_type(dtype, np.complex64) if array.dtype.kind == "c" else dtype, copy=False
        )

    rewrite = {_HDF5: _rewrite_hdf5, _LITTLE: _rewrite_classic}.get(version)
    others = ", ".join(other for other in variables if other != name)
    return Tensor(
        path=path,
        shape=shape,
        load=load,
        rewrite=rewrite and partial(rewrite, path, name),
        extras=others and f"the other variables ({others})",
        contents=contents,
    )


def write_new(path: Path, staged: Path, values: np.ndarray) -> None:
    if values.nbytes >= 2**31:
        raise RbtrError(f"{path}: a new .mat holds at most 2 GB; write .npy")
    with staged.open("wb") as stream:
        matlab.savemat(stream, {"data": values})


def _choose(path: Path, variables: Variables, wanted: str | None, role: str, contents: str) -> str:
    """Scalars and vectors, such as wavelengths, are taken only by name."""
    arrays = {name: kind for name, (shape, kind) in variables.items() if sum(n > 1 for n in shape) > 1}
    logical = [name for name, kind in arrays.items() if kind == "logical" and role == "mask"]
    if not logical and (wanted in variables or (wanted and role == "input")):
        if wanted in variables and variables[wanted][1] in _NUMBERS:
            return wanted
        fault = f"{wanted} is no full array of numbers" if wanted in variables else f"it has no {wanted}"
    elif len(found := logical or [name for name, kind in arrays.items() if kind in _NUMBERS]) == 1:
        return found[0]
    else:
        fault = f"{len(found) or 'no'} variables could be the {role}"
    is_choice = role == "input" and any(
        kind in _NUMBERS and max(shape) > 1 for shape, kind in variables.values()
    )
    remedy = "name one with --variable" if is_choice else "save the array alone, outside any cell or struct"
    raise RbtrError(f"{path}: {fault}; {contents}; {remedy}")


def _parts(path: Path) -> list[tuple[str, io.BytesIO]]:
    """Each variable as a file of its own."""
    with path.open("rb") as stream:
        return matlab.varmats_from_mat(stream)


def _list_classic(path: Path) -> Variables:
    """SciPy cannot list objects, such as strings and tables, or the nameless store behind them."""
    listed = (matlab.whosmat(part)[0] for name, part in _parts(path) if name not in ("", "None"))
    return {name: (shape, kind) for name, shape, kind in listed}


def _rewrite_classic(source: Path, variable: str, _name: Path, staged: Path, stored: np.ndarray) -> None:
    parts = _parts(source)
    header = bytearray(parts[0][1].read(_HEADER))
    matlab.savemat(new := io.BytesIO(), {variable: stored}, do_compression=True)
    with staged.open("wb") as stream:
        stream.seek(_HEADER)
        for name, part in parts:
            if not name:  # The store of objects, whose place the header gives.
                header[_OBJECTS_AT] = stream.tell().to_bytes(8, "little")
            stream.write((new if name == variable else part).getbuffer()[_HEADER:])
        stream.seek(0)
        stream.write(header)


def _hdf5(path: Path, mode: str = "r") -> Any:
    return import_extra(path, "MATLAB 7.3", "h5py", "mat").File(path, mode)


def _list_hdf5(path: Path) -> Variables:
    """HDF5 has the axes in reverse. An empty array holds its shape in place of data."""
    variables = {}
    with _hdf5(path) as file:
        for name in (name for name in file if not name.startswith("#")):
            tags = file[name].attrs
            kind = next((word for word in ("sparse", "empty") if f"MATLAB_{word}" in tags), None)
            kind = kind or np.bytes_(tags.get("MATLAB_class", "unknown")).decode()
            variables[name] = getattr(file[name], "shape", ())[::-1], kind
    return variables


def _load_hdf5(path: Path, variable: str) -> np.ndarray:
    with _hdf5(path) as file:
        array = file[variable][()].T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _rewrite_hdf5(source: Path, variable: str, _name: Path, staged: Path, stored: np.ndarray) -> None:
    shutil.copyfile(source, staged)
    with _hdf5(staged, "r+") as file:
        dataset, data = file[variable], stored.T
        if dataset.dtype.names:
            data = np.rec.fromarrays([data.real, data.imag], dataset.dtype)
        dataset[...] = data
