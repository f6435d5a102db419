"""From the names on the command line to the inputs."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from rbtr_cli.media.formats import is_media, is_media_or_tensor
from rbtr_cli.media.listing import is_clutter, is_folder, natural_key, visible_entries
from rbtr_cli.operations.inputs.names import DERIVED, stem_of

_OF_MEDIA = (is_media, is_media_or_tensor)
_WILDCARD = re.compile(r"[*?\[]")
_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
# As `detect` names it. It pairs as a mask, so it is not among DERIVED.
_MASK = re.compile(r"(.+)\.(mask)\d*")


@dataclass(frozen=True)
class Source:
    """An input. `branch` is its folder below the one that was named, which the outputs mirror."""

    path: Path
    branch: Path = Path()
    fault: str | None = None

    @property
    def stem(self) -> str:
        return stem_of(self.path)


@dataclass(frozen=True, kw_only=True)
class Finder:
    """Expands folders and patterns. A file that is named outright is always taken.

    own_tags mark this subcommand's outputs; `avoided` holds the real paths of its masks and the like.
    `passed_over` gathers the files that were found but are no pictures or clips.
    """

    accepts: Callable[[Path], bool]
    recursive: bool
    sequence: bool
    own_tags: frozenset[str]
    avoided: frozenset[str]
    passed_over: set[Path] = field(default_factory=set)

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
        if _URL.match(name) or name == "-":
            fault = f"{path}: there is no such file, and addresses and pipes are not read; save it first"
            return [Source(path, fault=fault)]
        if _WILDCARD.search(name):
            return list(self._match(name)) or [Source(path, fault=f"{path}: no file matches; check the name")]
        return [Source(path, fault=f"{path}: there is no such file; check the name")]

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
        if self.sequence and files and self.accepts in _OF_MEDIA:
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
        others = {path for path in paths if not is_folder(path) and not self.accepts(path)}
        paths = [path for path in paths if path not in others]
        if self.accepts not in _OF_MEDIA:  # Only pictures and clips can be both output and input.
            return paths
        self.passed_over.update(
            path for path in others if path.suffix != ".rbtr" and not DERIVED.fullmatch(path.stem)
        )
        stems = {(path.parent, stem_of(path)) for path in paths}
        # Nobody restores a mask.
        never = {"compare", "mask"} if "completed" in self.own_tags else {"compare"}

        def is_output(path: Path) -> bool:
            """Another subcommand's output is a fair input, unless its source is here too."""
            match = DERIVED.fullmatch(stem_of(path)) or _MASK.fullmatch(stem_of(path))
            return bool(match and (match[2] in never | self.own_tags or (path.parent, match[1]) in stems))

        return [path for path in paths if not is_output(path)]
