"""What each output of an input is called."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rbtr_cli.batch.finding import Source
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.errors import RbtrError
from rbtr_cli.media.formats import OUTPUT_SUFFIXES, VIDEO_SUFFIXES, check_suffix, is_media, lossless_suffix
from rbtr_cli.media.listing import is_folder, visible_entries, without_masks
from rbtr_cli.media.tensors import is_tensor, suffix_of
from rbtr_cli.media.video.codecs import check_holds, suffix_for_codec
from rbtr_cli.operations.inputs.names import untagged
from rbtr_cli.operations.job import Target

_SPELLINGS = {".jpeg": ".jpg", ".tiff": ".tif"}


@dataclass(frozen=True)
class Output:
    """Something that a subcommand writes for each input. By default it is a picture or clip.

    name: as the user typed it; None puts a derived name beside the input.
    tag, suffix: photo.png gives photo.<tag><suffix>. A function finds the suffix from the input.
    allowed: the suffixes that the user may ask for.
    key: its key in the results, and the name by which the job asks for it.
    format: the value of --format, which takes the place of `suffix`.
    codec: the value of --codec, which a video's suffix must suit.
    """

    name: str | None
    tag: str
    suffix: str | Callable[[Path], str] = lossless_suffix
    allowed: tuple[str, ...] = OUTPUT_SUFFIXES
    key: str = "output"
    format: str | None = None
    codec: str | None = None

    @property
    def names_folder(self) -> bool:
        return self.name is not None and (self.name.endswith(("/", os.sep)) or is_folder(self.name))


def check_output(output: Output, settings: BatchSettings, inputs: int) -> None:
    """Refuse a name or a format that cannot be right for any input."""
    wanted = _named_format(output)
    if wanted is not None and wanted not in output.allowed:
        choices = ", ".join(suffix[1:] for suffix in output.allowed)
        raise RbtrError(f"--format is {output.format!r}; give same, or one of {choices}")
    if output.codec and wanted:
        check_holds(wanted, output.codec)
    if output.name is None or output.names_folder:
        return
    if inputs > 1:
        raise RbtrError(f"{inputs} inputs would share {output.name}; end it in a slash for a folder")
    path = Path(output.name)
    if output.codec:
        check_suffix(path, output.allowed)
        check_holds(path.suffix, output.codec)
    if not _takes_frames(output, settings) or path.suffix or not output.name or wanted in VIDEO_SUFFIXES:
        check_suffix(path, output.allowed)
        if wanted and _SPELLINGS.get(wanted, wanted) != _SPELLINGS.get(suffix_of(path), suffix_of(path)):
            raise RbtrError(f"--format {output.format} contradicts the name {output.name}; drop one of them")


def target_for(output: Output, source: Source, settings: BatchSettings, alone: bool) -> Target:
    chosen = _chosen_suffix(output, source) or _codec_suffix(output, source)
    frames = _takes_frames(output, settings) and (chosen or "").lower() not in VIDEO_SUFFIXES
    if output.name is not None and not output.names_folder:
        return Target(Path(output.name), not Path(output.name).suffix, chosen if frames else None)
    if output.name is not None and frames and alone and not settings.recursive:
        return Target(Path(output.name), True, chosen)
    if output.name is not None:
        folder = Path(output.name) / source.branch
    else:
        folder = source.path.parent if source.path.name not in ("", "..") else source.path / ".."
    stem = untagged(source.stem) if source.stem.endswith(".cores") else source.stem
    name = f"{stem}.{output.tag}" if output.tag else stem
    if frames:
        return Target(folder / name, True, chosen)
    suffix = chosen or (output.suffix if isinstance(output.suffix, str) else output.suffix(source.path))
    return Target(folder / (name + suffix))


def format_note(output: Output, source: Source) -> str | None:
    """A warning, if --format same cannot be had."""
    is_derived = output.name is None or output.names_folder
    if not is_derived or output.format != "same" or _chosen_suffix(output, source):
        return None
    return "--format same: its suffix names no format that can be written, so a lossless one is used"


def _named_format(output: Output) -> str | None:
    return None if output.format in (None, "same") else "." + str(output.format).lower().removeprefix(".")


def _chosen_suffix(output: Output, source: Source) -> str | None:
    if output.format != "same":
        return _named_format(output)
    if is_tensor(source.path):
        return suffix_of(source.path)
    paths = [source.path]
    if is_folder(source.path):
        paths = without_masks(
            [path for path in visible_entries(source.path) if path.is_file() and is_media(path)]
        )
    return paths[0].suffix if paths and paths[0].suffix.lower() in output.allowed else None


def _codec_suffix(output: Output, source: Source) -> str | None:
    if not output.codec:
        return None
    is_clip = is_folder(source.path) or lossless_suffix(source.path) in VIDEO_SUFFIXES
    return suffix_for_codec(output.codec, source.path, (*VIDEO_SUFFIXES, ".gif")) if is_clip else None


def _takes_frames(output: Output, settings: BatchSettings) -> bool:
    return settings.sequence and set(OUTPUT_SUFFIXES) <= set(output.allowed)
