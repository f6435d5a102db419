"""Give every input its outputs and partners, and refuse clashes, before any work starts."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rbtr_cli.batch.console import say
from rbtr_cli.batch.finding import Finder, Source
from rbtr_cli.batch.naming import Output, check_output, format_note, target_for
from rbtr_cli.batch.pairing import Pairing, stray_masks, without_their_masks
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import is_media, is_media_or_tensor
from rbtr_cli.media.listing import folded, is_clutter, is_folder, natural_key
from rbtr_cli.media.staging import ignores_case
from rbtr_cli.operations.inputs.infrared import infrared_partner
from rbtr_cli.operations.inputs.names import stem_of, untagged
from rbtr_cli.operations.job import Files, Target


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
    *,
    infrared: bool = False,
) -> list[Task]:
    avoided = [
        *map(str, partners.values()),
        *([str(settings.report)] if settings.report else []),
        *(output.name for output in outputs if output.name and output.names_folder),
    ]
    finder = Finder(
        accepts=accepts,
        recursive=settings.recursive,
        sequence=settings.sequence,
        own_tags=frozenset(output.tag for output in outputs),
        avoided=frozenset(map(os.path.realpath, avoided)),
    )
    sources = _without_own_outputs(finder.find(names), outputs[0].tag) if outputs else finder.find(names)
    if "mask" in partners:
        sources = without_their_masks(sources, partners["mask"])
        if strays := stray_masks(sources, partners["mask"]):
            say(
                "warning",
                f"--mask takes one name, so {strays[0]} is an input; for many masks, give their folder",
            )
    scans = {source.path: infrared_partner(source.path) if infrared else {} for source in sources}
    channels = {_identity(path) for scan in scans.values() for path in scan.values()}
    if channels:
        sources = [source for source in sources if _identity(source.path) not in channels] or sources
    for output in outputs:
        check_output(output, settings, len(sources))
    pairings = {key: Pairing(key, path, sources) for key, path in partners.items()}
    tasks = []
    for index, source in enumerate(sources):
        try:
            if source.fault:
                raise RbtrError(source.fault)
            targets = {
                output.key: target_for(output, source, settings, len(sources) == 1) for output in outputs
            }
            notes = tuple(note for output in outputs if (note := format_note(output, source)))
            paired = {key: pairing.partner(source) for key, pairing in pairings.items()} | scans[source.path]
            tasks.append(
                Task(index=index, input=source.path, targets=targets, partners=paired, warnings=notes)
            )
        except RbtrError as error:
            tasks.append(Task(index=index, input=source.path, fault=str(error)))
    _refuse_clashes(tasks, settings.report)
    _count_the_rest(finder.passed_over - {source.path for source in sources})
    return [_heed_existing(task, settings) for task in tasks]


def _count_the_rest(paths: set[Path]) -> None:
    if names := sorted(map(str, paths), key=natural_key):
        what = f"{len(names)} file{'s' * (len(names) > 1)} in no known picture or video format"
        say("warning", f"passed over {what}: {', '.join(names[:3])}{', ...' * (len(names) > 3)}")


def _without_own_outputs(sources: list[Source], tag: str) -> list[Source]:
    """On a second run, a shell's `*.png` brings photo.completed.png along with photo.png."""
    derived = {(source.path.parent, f"{source.stem}.{tag}") for source in sources}
    return [source for source in sources if (source.path.parent, source.stem) not in derived]


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return unicodedata.normalize("NFC", os.path.realpath(path))
    return status.st_dev, status.st_ino


def _refuse_clashes(tasks: list[Task], report: Path | None) -> None:
    read = {path for task in tasks for path in (task.input, *task.partners.values())}
    frames = {file for path in read if is_folder(path) for file in path.glob("*") if is_media_or_tensor(file)}
    protected = {_identity(path): path for path in read if os.path.lexists(path)}
    # An earlier run's outputs may lie among the masks, but nothing else in a folder that is read.
    protected |= {_identity(path): path for path in frames if untagged(stem_of(path)) == stem_of(path)}
    written = [(str(task.input), target.path) for task in tasks for target in task.targets.values()]
    homes = {_identity(t.path): t.path for task in tasks for t in task.targets.values() if t.is_frame_folder}
    for path in protected.values() if homes else ():
        if home := homes.get(_identity(Path(os.path.realpath(path)).parent)):
            raise RbtrError(f"the frames in {home} could overwrite the input {path}; choose another folder")
    writers: dict[object, str] = {}
    spellings: dict[str, Path] = {}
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
        for parent in Path(os.path.realpath(path)).parents if homes else ():
            if home := homes.get(_identity(parent)):
                raise RbtrError(f"{path} would lie among the frames in {home}; put it outside that folder")
        twin = spellings.setdefault(folded(os.path.realpath(path)), path)
        if twin != path and not os.path.lexists(path) and ignores_case(path.parent):
            raise RbtrError(
                f"{twin} and {path} would be one file, as that disk ignores case; "
                "rename an input, or run them apart"
            )


def _heed_existing(task: Task, settings: BatchSettings) -> Task:
    existing = {key: target.path for key, target in task.targets.items() if _exists(target)}
    for key, path in existing.items():
        if not (path.is_dir() if task.targets[key].is_frame_folder else path.is_file()):
            return replace(
                task, fault=f"{path} exists, and is not of the kind to be written; choose another name"
            )
    if settings.skip_existing:
        # The main output is published last, so it alone says whether the input is done.
        missing = {key: target for key, target in task.targets.items() if key not in existing}
        if "output" in existing:
            notes = [f"{t.path} is not written, as {existing['output']} exists" for t in missing.values()]
            earlier: tuple[str, ...] = ()
        else:
            notes = [f"{path} exists and is kept, so it is not of this run" for path in existing.values()]
            task, earlier = replace(task, targets=missing), task.warnings
        warnings = (
            f"{note}; to make all anew, pass --overwrite instead of --skip-existing" for note in notes
        )
        return replace(task, skipped="output" in existing, warnings=(*earlier, *warnings))
    if existing and not settings.overwrite:
        first = next(iter(existing.values()))
        return replace(
            task, fault=f"{first} exists; pass --overwrite or --skip-existing, or choose another name"
        )
    return replace(task, overwrite=settings.overwrite)


def _exists(target: Target) -> bool:
    if target.is_frame_folder and is_folder(target.path):
        return not all(map(is_clutter, target.path.glob("*")))
    return os.path.exists(target.path)  # noqa: PTH110
