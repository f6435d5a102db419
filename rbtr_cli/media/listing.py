"""What a folder holds, in the order and with the omissions that a person expects."""

import os
import re
import unicodedata
from pathlib import Path

_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx", "@eadir"}
_MASK_TAG = re.compile(r"[_. -]mask", re.IGNORECASE)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def folded(name: str) -> str:
    """The same for names that differ in case, or in how their accents are encoded, as macOS's do."""
    return unicodedata.normalize("NFC", name).casefold()


def is_folder(path: str | Path) -> bool:
    """Unlike `Path.is_dir`, this does not raise for a name that is too long or out of reach."""
    return os.path.isdir(path)  # noqa: PTH112


def is_clutter(path: Path) -> bool:
    return path.name.startswith(".") or path.name.casefold() in _CLUTTER


def visible_entries(folder: Path) -> list[Path]:
    entries = (path for path in folder.iterdir() if not is_clutter(path))
    return sorted(entries, key=lambda path: natural_key(path.name))


def is_same_file(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return False


def mask_owners(stem: str) -> list[str]:
    """The names whose mask this may be: photo, for photo_mask, photo.mask2 and mask_photo."""
    owners = [stem[: tag.start()] for tag in _MASK_TAG.finditer(stem)]
    return owners + re.findall(r"(?i)^mask[_-](.+)", stem)


def without_masks(paths: list[Path]) -> list[Path]:
    """Leave out each file that is named as the mask of another."""
    names = {(path.parent, folded(name)) for path in paths for name in (path.stem, path.name)}
    return [
        path
        for path in paths
        if not any((path.parent, name) in names for name in mask_owners(folded(path.stem)))
    ]
