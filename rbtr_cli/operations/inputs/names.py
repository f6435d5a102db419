"""The stems of inputs, and the tags in the names that are derived from them."""

import os
import re
from pathlib import Path

from rbtr_cli.media.listing import is_folder
from rbtr_cli.media.tensors import suffix_of

DERIVED = re.compile(r"(.+)\.(completed|reconstructed|decompressed|compare|cores)")


def stem_of(path: Path) -> str:
    if is_folder(path):
        return Path(os.path.abspath(path)).name  # noqa: PTH100
    return Path(path.stem).stem if suffix_of(path) == ".nii.gz" else path.stem


def untagged(stem: str) -> str:
    """photo for photo.completed."""
    return match[1] if (match := DERIVED.fullmatch(stem)) else stem


def numbers_in(stem: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"[0-9]+", stem)))
