"""Which mask or reference goes with which input."""

from collections import defaultdict
from pathlib import Path

from rbtr_cli.batch.finding import Source
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media
from rbtr_cli.media.listing import is_folder, visible_entries
from rbtr_cli.operations.names import stem_of, untagged


class Pairing:
    """Finds each input's mask or reference: one file for all, or by stem in a folder."""

    def __init__(self, flag: str, path: Path) -> None:
        self._flag, self._path = flag, path
        self._indexes: dict[Path, dict[str, list[Path]]] = {}

    def partner(self, source: Source) -> Path:
        """Where no stem matches, the folder itself, which for a clip holds one picture for each frame."""
        if not is_folder(self._path):
            return self._path
        for folder in (self._path / source.branch, self._path):
            index = self._index(folder)
            matches = index.get(source.stem) or index.get(untagged(source.stem)) or []
            if len(matches) > 1:
                raise RbtrError(f"{self._flag} could be {matches[0]} or {matches[1]}; keep one of them")
            if matches:
                return matches[0]
        return self._path

    def _index(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._indexes:
            index = defaultdict(list)
            try:
                for path in visible_entries(folder) if folder.is_dir() else ():
                    if is_folder(path) or is_media(path):
                        index[stem_of(path)].append(path)
            except OSError as error:
                raise RbtrError(f"{folder} cannot be read ({error.strerror}); check its rights") from None
            self._indexes[folder] = index
        return self._indexes[folder]
