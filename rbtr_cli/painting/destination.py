"""The files that a save writes. The command line decides their names; the page never does."""

import os
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple, Self

from rbtr_cli.batch.naming import Output
from rbtr_cli.batch.planning import plan
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.listing import is_folder, is_same_file
from rbtr_cli.operations.inputs.names import untagged
from rbtr_cli.operations.job import Files, Target


class Names(NamedTuple):
    output: Target
    mask: Path
    stale: Path | None = None  # An earlier save's mask, if that had the other suffix.
    replaceable: tuple[Path, ...] = ()  # What the user has agreed to replace.

    @property
    def existing(self) -> list[Path]:
        paths = filter(None, (self.output.path, self.mask, self.stale))
        return [path for path in paths if os.path.lexists(path) and not _is_empty_folder(path)]


@dataclass(frozen=True)
class Destination:
    """`files` holds the input, the output and any mask to carry on from, as `rbtr complete` pairs them."""

    files: Files

    @classmethod
    def planned(cls, name: str, output: str | None, mask: Path | None) -> Self:
        """A folder is a clip of numbered frames."""
        settings = BatchSettings(overwrite=True, sequence=is_folder(name))
        first, *others = plan([name], [Output(output, "completed")], {"mask": mask} if mask else {}, settings)
        if first.fault or others:
            raise RbtrError(first.fault or f"{name} names {len(others) + 1} files; paint one at a time")
        if is_same_file(first.targets["output"].path.parent, first.input):
            raise RbtrError(f"{output} would lie among the frames of {name}; choose another folder")
        return cls(first)

    def names(self, *, is_still: bool, copy: int = 1) -> Names:
        """`is_still` says that one picture can hold the mask. A further copy has its number in both names."""
        target = self.files.targets["output"]
        path = Path(os.path.abspath(target.path)) if target.path.name in ("", "..") else target.path  # noqa: PTH100
        stem = untagged(path.name if target.is_frame_folder else path.stem)
        rest, stem = path.name.removeprefix(stem), stem if copy == 1 else f"{stem}-{copy}"
        tags = ("mask" if number == 1 else f"mask{number}" for number in count(1))
        masks = (path.with_name(f"{stem}.{tag}{'.png' if is_still else '.mkv'}") for tag in tags)
        mask = next(mask for mask in masks if not self._is_input(mask))
        twin = mask.with_suffix(".mkv" if is_still else ".png")
        stale = twin if twin.is_file() and not self._is_input(twin) else None
        return Names(target._replace(path=path.with_name(stem + rest)), mask, stale)

    def spare_names(self, *, is_still: bool) -> Names:
        """The first that are both free."""
        copies = (self.names(is_still=is_still, copy=copy) for copy in count(1))
        return next(names for names in copies if not names.existing)

    def choose(self, existing: str, *, is_still: bool) -> Names:
        """`existing` is what the user has said of files that are there: "replace", "keep" or nothing yet."""
        names = self.spare_names(is_still=is_still) if existing == "keep" else self.names(is_still=is_still)
        if self._is_input(names.output.path):
            raise RbtrError(f"{names.output.path} has become a link to an input; remove it, or keep both")
        if names.existing and existing != "replace":
            raise RbtrError(f"{names.existing[0]} exists; save again, and choose whether to replace it")
        return names._replace(replaceable=tuple(names.existing) if existing == "replace" else ())

    def _is_input(self, path: Path) -> bool:
        return any(
            is_same_file(path, read) or (path.exists() and is_same_file(path.resolve().parent, read))
            for read in (self.files.input, *self.files.partners.values())
        )


def _is_empty_folder(path: Path) -> bool:
    return is_folder(path) and not any(path.glob("*"))
