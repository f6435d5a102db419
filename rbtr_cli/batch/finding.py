"""From the names on the command line to the inputs, and to the masks and references that go with them."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media
from rbtr_cli.media.listing import is_clutter, is_folder, natural_key, visible_entries

_DERIVED = re.compile(r"(.+)\.(completed|reconstructed|decompressed|compare|cores)")
_WILDCARD = re.compile(r"[*?\[]")


@dataclass(frozen=True)
class Source:
    """An input. `branch` is its folder below the one that was named, which the outputs mirror."""

    path: Path
    branch: Path = Path()
    fault: str | None = None

    @property
    def stem(self) -> str:
        return stem_of(self.path)


def stem_of(path: Path) -> str:
    return Path(os.path.abspath(path)).name if is_folder(path) else path.stem  # noqa: PTH100


def untagged(stem: str) -> str:
    """photo for photo.completed."""
    return match[1] if (match := _DERIVED.fullmatch(stem)) else stem


@dataclass(frozen=True, kw_only=True)
class Finder:
    """Expands folders and patterns. A file that is named outright is always taken.

    own_tags mark this subcommand's outputs; `avoided` holds the real paths of its masks and the like.
    """

    accepts: Callable[[Path], bool]
    recursive: bool
    sequence: bool
    own_tags: frozenset[str]
    avoided: frozenset[str]

    def find(self, names: list[str]) -> list[Source]:
        found: dict[str, Source] = {}
        for name in names:
            for source in self._expand(name):
                found.setdefault(os.path.abspath(source.path), source)  # noqa: PTH100
        return list(found.values())

    def _expand(self, name: str) -> list[Source]:
        path = Path(name)
        if name and is_folder(name):
            hint = "" if self.recursive else ", or pass --recursive for its subfolders"
            nothing = f"{path}: it holds nothing to work on; name another folder{hint}"
            return list(self._walk(path, Path(), set())) or [Source(path, fault=nothing)]
        if os.path.lexists(name):
            return [Source(path)]
        if _WILDCARD.search(name):
            return list(self._match(name)) or [Source(path, fault=f"{name}: no file matches; check the name")]
        return [Source(path, fault=f"{name}: there is no such file; check the name")]

    def _match(self, pattern: str) -> Iterator[Source]:
        root = Path(*takewhile(lambda part: not _WILDCARD.search(part), Path(pattern).parts))
        matches = [Path(name) for name in sorted(glob.glob(pattern, recursive=True), key=natural_key)]  # noqa: PTH207
        for path in self._wanted(matches):
            branch = path.parent.relative_to(root) if path != root else Path()
            if not is_folder(path):
                yield Source(path, branch)
            elif self.sequence:
                yield from self._walk(path, branch, set())

    def _walk(self, folder: Path, branch: Path, seen: set[Path]) -> Iterator[Source]:
        if folder.resolve() in seen:  # A link may lead back up the tree.
            return
        seen.add(folder.resolve())
        try:
            entries = self._wanted(visible_entries(folder))
        except OSError as error:
            yield Source(folder, branch, f"{folder}: cannot be read ({error.strerror}); check its rights")
            return
        files = [path for path in entries if not is_folder(path)]
        if self.sequence and files and self.accepts is is_media:
            yield Source(folder, branch.parent if len(seen) > 1 else branch)
        else:
            yield from (Source(path, branch) for path in files)
        for path in entries if self.recursive else ():
            if is_folder(path):
                yield from self._walk(path, branch / path.name, seen)

    def _wanted(self, paths: list[Path]) -> list[Path]:
        paths = [
            path for path in paths if not is_clutter(path) and os.path.realpath(path) not in self.avoided
        ]
        paths = [path for path in paths if is_folder(path) or self.accepts(path)]
        if self.accepts is not is_media:  # Only pictures and clips can be both output and input.
            return paths
        stems = {(path.parent, stem_of(path)) for path in paths}

        def is_output(path: Path) -> bool:
            """Another subcommand's output is a fair input, unless its source is here too."""
            match = _DERIVED.fullmatch(stem_of(path))
            return bool(
                match and (match[2] in self.own_tags | {"compare"} or (path.parent, match[1]) in stems)
            )

        return [path for path in paths if not is_output(path)]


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
