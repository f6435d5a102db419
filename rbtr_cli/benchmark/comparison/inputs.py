"""`--save-inputs`: what the methods were given, as PNG or .mat files for a program in another language."""

import io
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import savemat

from rbtr_cli.benchmark.cells import Cell
from rbtr_cli.benchmark.folder import write_file
from rbtr_cli.benchmark.trial import WHOLE_PIXEL, random_mask


def save_inputs(out: Path, cells: list[Cell]) -> None:
    """inputs/SET/clean/ has the truth, and inputs/SET/rateR-seedN/ has damaged/ and masks/."""
    keys = ("set", "sample", "sampling", "rate", "seed")
    cases = {tuple(map(cell.labels.get, keys)): cell for cell in cells if "rate" in cell.labels}
    for cell in cases.values():
        group, name, sampling, rate, seed = (cell.labels[key] for key in keys)
        clean, home = cell.samples[0].read(), out / "inputs" / group
        missing = random_mask(clean.shape, rate, sampling, seed)
        case = home / f"rate{rate}-seed{seed}{'-whole-pixel' * (sampling == WHOLE_PIXEL)}"
        if group == "tensors":
            missing = missing | np.isnan(clean)
        save = _save_tensor if group == "tensors" else _save
        save(home / "clean" / name, clean)
        save(case / "damaged" / name, np.where(missing, 0, clean))
        save(case / "masks" / name, missing)


def _save_tensor(stem: Path, values: np.ndarray) -> None:
    savemat(stream := io.BytesIO(), {"missing" if values.dtype == bool else "tensor": values})
    write_file(stem.with_name(f"{stem.name}.mat"), stream.getvalue())


def _save(stem: Path, pixels: np.ndarray) -> None:
    """A clip becomes a folder of frames."""
    if pixels.ndim == 4:
        for number, frame in enumerate(pixels):
            _save(stem / f"{number:03}", frame)
    else:
        Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(
            stream := io.BytesIO(), "PNG"
        )
        write_file(stem.with_name(f"{stem.name}.png"), stream.getvalue())
