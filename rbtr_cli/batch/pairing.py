"""Which mask or reference goes with which input."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from rbtr_cli.batch.finding import Source
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media_or_tensor, sniff
from rbtr_cli.media.listing import (
    folded,
    is_folder,
    is_same_file,
    mask_owners,
    visible_entries,
    without_masks,
)
from rbtr_cli.media.pictures.formats import BY_NAME
from rbtr_cli.operations.inputs.names import numbers_in, stem_of, untagged

_ONLY_NUMBERED = re.compile(r"(?i)(mask)?[\W_]*[0-9]+([\W_]*mask)?")
# A file is filed under ("stem", its stem), ("owner", the name whose mask it is) and ("number", its numbers).
# The names are folded.
_Index = dict[tuple[str, object], list[Path]]


def without_their_masks(sources: list[Source], mask: Path) -> list[Source]:
    """A shell's `*.png`, or a folder, brings the masks along with the pictures."""
    if not is_folder(mask):
        return [source for source in sources if not is_same_file(source.path, mask)] or sources
    pictures = set(without_masks([source.path for source in sources]))
    return [source for source in sources if source.path in pictures or not _lies_in(source.path, mask)]


def stray_masks(sources: Sequence[Source], mask: Path) -> list[Path]:
    """The inputs that look like the rest of `--mask masks/*.png`, as a shell expands it."""
    if is_folder(mask):
        return []
    beside = [source.path for source in sources if source.path.parent == mask.parent]
    strays = [path for path in beside if "mask" in f"{path.parent.name}/{path.stem}".lower()]
    return strays if len(beside) < len(sources) else []


class Pairing:
    """Finds each input's mask or reference: one file for all, or by name or number in a folder."""

    def __init__(self, role: str, path: Path, sources: Sequence[Source]) -> None:
        self._role, self._path = role, path
        self._numbers = Counter((source.branch, numbers_in(source.stem)) for source in sources)
        self._spellings: dict[tuple[Path, str], set[str]] = defaultdict(set)
        for source in sources:
            self._spellings[source.branch, folded(source.stem)].add(source.stem)
        self._indexes: dict[Path, _Index] = {}

    def partner(self, source: Source) -> Path:
        """Where nothing matches, the folder itself, which for a clip holds one picture for each frame."""
        if not os.path.lexists(self._path):
            remedy = "name one file or its folder" if "*" in str(self._path) else "check the name"
            raise RbtrError(f"there is no {self._role} {self._path}; {remedy}")
        if not is_folder(self._path):
            return self._path
        for found in self._candidates(source):
            matches = [path for path in found if self._role != "mask" or not is_same_file(path, source.path)]
            # photo_mask2 is surely a mask, and photo_masked perhaps not.
            matches = [path for path in matches if not re.search(r"(?i)mask[a-z]", path.stem)] or matches
            spelt_alike = [path for path in matches if untagged(source.stem) in path.name]
            if spelt_alike or self._has_twin(source):
                matches = spelt_alike
            if len(matches) > 1:
                raise RbtrError(f"--{self._role} could be {matches[0]} or {matches[1]}; keep one of them")
            if matches:
                return matches[0]
        holds_own_masks = (
            self._role == "mask" and is_folder(source.path) and _lies_in(source.path, self._path)
        )
        return source.path if holds_own_masks else self._path

    def _has_twin(self, source: Source) -> bool:
        """Whether another input's name differs only in case, so that the spelling matters."""
        return len(self._spellings[source.branch, folded(source.stem)]) > 1

    def _candidates(self, source: Source) -> Iterator[list[Path]]:
        """The likeliest first."""
        folders = [self._path / source.branch, self._path]
        if self._role == "mask" and _lies_in(source.path.parent, self._path):
            folders.append(source.path.parent)
        stem, name, original = map(folded, (source.stem, source.path.name, untagged(source.stem)))
        for folder in folders:
            named = [("stem", stem), ("stem", original), ("stem", name)]
            owned = [("owner", stem), ("owner", original), ("owner", name)]
            if self._role != "mask":
                keys = named
            elif is_same_file(folder, source.path.parent):  # There, photo.png is but a copy of photo.jpg.
                keys = owned
            else:
                keys = named + owned
            yield from (self._index(folder).get(key, []) for key in keys)
        numbers = numbers_in(stem)
        for folder in folders if self._numbers[source.branch, numbers] == 1 else ():
            found = self._index(folder).get(("number", numbers), [])
            if is_same_file(folder, source.path.parent):
                found = [path for path in found if "mask" in path.stem.lower()]
            if found and _is_still(source.path):
                yield found

    def _index(self, folder: Path) -> _Index:
        if folder not in self._indexes:
            index: _Index = defaultdict(list)
            try:
                for path in visible_entries(folder) if folder.is_dir() else ():
                    if is_folder(path) or is_media_or_tensor(path):
                        for key in _keys(path):
                            index[key].append(path)
            except OSError as error:
                raise RbtrError(f"{folder} cannot be read ({error.strerror}); check its rights") from None
            self._indexes[folder] = index
        return self._indexes[folder]


def _keys(path: Path) -> Iterator[tuple[str, object]]:
    stem = folded(stem_of(path))
    yield "stem", stem
    if untagged(stem) == stem:
        yield from (("owner", name) for name in mask_owners(stem))
    if _ONLY_NUMBERED.fullmatch(stem) and not is_folder(path):
        yield "number", numbers_in(stem)


def _lies_in(path: Path, folder: Path) -> bool:
    return path.parent.resolve().joinpath(path.name).is_relative_to(folder.resolve())


def _is_still(path: Path) -> bool:
    """For a clip, a folder's numbers are those of its frames."""
    from rbtr_cli.media.reading import open_clip

    try:
        return sniff(path) in BY_NAME and open_clip(path).count == 1
    except (RbtrError, OSError):  # The fault is reported when the file's turn comes.
        return False
