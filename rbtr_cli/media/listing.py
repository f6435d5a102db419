"""What a folder holds, in the order and with the omissions that a person expects."""

import os
import re
from pathlib import Path

_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx", "@eadir"}


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def is_folder(path: str | Path) -> bool:
    """Unlike `Path.is_dir`, this does not raise for a name that is too long or out of reach."""
    return os.path.isdir(path)  # noqa: PTH112


def is_clutter(path: Path) -> bool:
    return path.name.startswith(".") or path.name.casefold() in _CLUTTER


def visible_entries(folder: Path) -> list[Path]:
    entries = (path for path in folder.iterdir() if not is_clutter(path))
    return sorted(entries, key=lambda path: natural_key(path.name))
