"""Decide every output's name, and refuse clashes, before any work starts."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rbtr_cli.batch.finding import Finder, Source
from rbtr_cli.batch.pairing import Pairing
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import OUTPUT_SUFFIXES, check_suffix, is_media, lossless_suffix
from rbtr_cli.media.listing import is_folder
from rbtr_cli.operations.job import Files, Target
from rbtr_cli.operations.names import untagged


@dataclass(frozen=True)
class Output:
    """Something that a subcommand writes for each input. By default it is a picture or clip.

    name: as the user typed it; None puts a derived name beside the input.
    tag, suffix: photo.png gives photo.<tag><suffix>. A function finds the suffix from the input.
    allowed: the suffixes that the user may ask for.
    key: its key in the results, and the name by which the job asks for it.
    """

    name: str | None
    tag: str
    suffix: str | Callable[[Path], str] = lossless_suffix
    allowed: tuple[str, ...] = OUTPUT_SUFFIXES
    key: str = "output"

    @property
    def names_folder(self) -> bool:
        return self.name is not None and (self.name.endswith(("/", os.sep)) or is_folder(self.name))


@dataclass(frozen=True, kw_only=True)
class Task(Files):
    """An input in its batch. A task with a fault, or one that is skipped, does not run."""

    index: int
    fault: str | None = None
    skipped: bool = False


def plan(
    names: list[str],
    outputs: Sequence[Output],
    partners: Mapping[str, Path],
    settings: BatchSettings,
    accepts: Callable[[Path], bool] = is_media,
) -> list[Task]:
    avoided = [
        *map(str, partners.values()),
        *(output.name for output in outputs if output.name and output.names_folder),
    ]
    finder = Finder(
        accepts=accepts,
        recursive=settings.recursive,
        sequence=settings.sequence,
        own_tags=frozenset(output.tag for output in outputs),
        avoided=frozenset(map(os.path.realpath, avoided)),
    )
    sources = _without_own_outputs(finder.find(names), outputs[0].tag)
    for output in outputs:
        if output.name is not None and not output.names_folder:
            if len(sources) > 1:
                raise RbtrError(
                    f"{len(sources)} inputs would share {output.name}; end it in a slash for a folder"
                )
            if not _takes_frames(output, settings) or Path(output.name).suffix or not output.name:
                check_suffix(Path(output.name), output.allowed)
    pairings = {key: Pairing(f"--{key}", path) for key, path in partners.items()}
    tasks = []
    for index, source in enumerate(sources):
        try:
            if source.fault:
                raise RbtrError(source.fault)
            targets = {output.key: _target(output, source, settings, len(sources) == 1) for output in outputs}
            paired = {key: pairing.partner(source) for key, pairing in pairings.items()}
            tasks.append(Task(index=index, input=source.path, targets=targets, partners=paired))
        except RbtrError as error:
            tasks.append(Task(index=index, input=source.path, fault=str(error)))
    _refuse_clashes(tasks, settings.report)
    return [_heed_existing(task, settings) for task in tasks]


def _without_own_outputs(sources: list[Source], tag: str) -> list[Source]:
    """On a second run, a shell's `*.png` brings photo.completed.png along with photo.png."""
    derived = {(source.path.parent, f"{source.stem}.{tag}") for source in sources}
    return [source for source in sources if (source.path.parent, source.stem) not in derived]


def _takes_frames(output: Output, settings: BatchSettings) -> bool:
    return settings.sequence and output.allowed == OUTPUT_SUFFIXES


def _target(output: Output, source: Source, settings: BatchSettings, alone: bool) -> Target:
    frames = _takes_frames(output, settings)
    if output.name is not None and not output.names_folder:
        return Target(Path(output.name), frames and not Path(output.name).suffix)
    if output.name is not None and frames and alone and not settings.recursive:
        return Target(Path(output.name), True)
    if output.name is not None:
        folder = Path(output.name) / source.branch
    else:
        folder = source.path.parent if source.path.name not in ("", "..") else source.path / ".."
    stem = untagged(source.stem) if source.stem.endswith(".cores") else source.stem
    name = f"{stem}.{output.tag}" if output.tag else stem
    if frames:
        return Target(folder / name, True)
    suffix = output.suffix if isinstance(output.suffix, str) else output.suffix(source.path)
    return Target(folder / (name + suffix))


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return unicodedata.normalize("NFC", os.path.realpath(path))
    return status.st_dev, status.st_ino


def _refuse_clashes(tasks: list[Task], report: Path | None) -> None:
    read = {path for task in tasks for path in (task.input, *task.partners.values())}
    frames = {file for path in read if is_folder(path) for file in path.glob("*") if is_media(file)}
    protected = {_identity(path): path for path in read if os.path.lexists(path)}
    # An earlier run's outputs may lie among the masks, but nothing else in a folder that is read.
    protected |= {_identity(path): path for path in frames if untagged(path.stem) == path.stem}
    written = [(str(task.input), target.path) for task in tasks for target in task.targets.values()]
    writers: dict[object, str] = {}
    for writer, path in written + ([("the report", report)] if report else []):
        identity = _identity(path)
        if identity in protected:
            raise RbtrError(f"{path} would overwrite the input {protected[identity]}; choose another output")
        if identity in writers:
            raise RbtrError(
                f"{writers[identity]} and {writer} would both be written to {path}; "
                "rename one, or run them apart"
            )
        writers[identity] = writer


def _heed_existing(task: Task, settings: BatchSettings) -> Task:
    existing = {key: target.path for key, target in task.targets.items() if _exists(target)}
    for key, path in existing.items():
        if not (path.is_dir() if task.targets[key].is_frame_folder else path.is_file()):
            return replace(
                task, fault=f"{path} exists, and is not of the kind to be written; choose another name"
            )
    if settings.skip_existing:
        # The main output is published last, so without it the others are leftovers of a killed run.
        return replace(task, skipped="output" in existing)
    if existing and not settings.overwrite:
        first = next(iter(existing.values()))
        return replace(
            task, fault=f"{first} exists; pass --overwrite or --skip-existing, or choose another name"
        )
    return task


def _exists(target: Target) -> bool:
    if target.is_frame_folder and is_folder(target.path):
        return any(target.path.glob("*"))
    return os.path.exists(target.path)  # noqa: PTH110
