"""The command that gives the same file as a save, fit to be pasted into a shell."""

import os
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path

from rbtr_cli.media.settings import DEFAULTS, MediaSettings
from rbtr_cli.options import Preset, Tune
from rbtr_cli.painting.destination import Names
from rbtr_cli.painting.fill_options import FillOptions
from rbtr_cli.painting.mask.mark import Search


def same_result(source: Path, names: Names, kinds: set[bool], fill: FillOptions, media: MediaSettings) -> str:
    """It has --overwrite, since the save has just made its output. `kinds` are as those of `Marks`."""
    is_sequence = source.is_dir()
    output = _word(names.output.path) + os.sep * names.output.is_frame_folder
    options = _options(names.mask, kinds, fill, media)
    return _line([_word(source), *["--sequence"] * is_sequence, *options, "-o", output, "--overwrite"])


def whole_folder(
    source: Path, missing: Path | Search, kinds: set[bool], fill: FillOptions, media: MediaSettings
) -> str:
    """For all that lies beside the input: with one mask, or with a search of each."""
    folder = source.parent
    sequences = ["--sequence", "--recursive"] * source.is_dir()
    output = _word(folder / "completed") + os.sep
    return _line([_word(folder), *sequences, *_options(missing, kinds, fill, media), "-o", output])


def _options(missing: Path | Search, kinds: set[bool], fill: FillOptions, media: MediaSettings) -> list[str]:
    values: dict[str, object] = (
        {"--mask": _word(missing)} if isinstance(missing, Path) else _detecting(missing)
    )
    values |= {
        "--preset": fill.preset is not Preset.BALANCED and fill.preset,
        "--tune": fill.tune is not Tune.VISUAL and fill.tune,
        "--size": media.size and "{}x{}".format(*media.size),
        "--pix-fmt": media.pix_fmt,
        "--max-pixels": media.max_pixels != DEFAULTS.max_pixels and media.max_pixels,
    }
    words = [word for flag, value in values.items() if value for word in (flag, str(value))]
    return words + ["--translucent-grey" if False in kinds else "--translucent"] * (True in kinds)


def _detecting(search: Search) -> dict[str, object]:
    return {
        "--detect": search.kind,
        "--sensitivity": search.sensitivity != 1 and search.sensitivity,
        "--within": search.within,
    }


def _word(path: Path) -> str:
    """No name may pass for an option."""
    return os.curdir + os.sep + str(path) if str(path).startswith("-") else str(path)


def _line(arguments: Iterable[str]) -> str:
    words = ["rbtr", "complete", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Control characters and undecodable bytes would not survive a page and a clipboard, so spell them."""
    if word.isprintable():
        return shlex.quote(word)
    spelt = (
        chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\{byte:03o}"
        for byte in os.fsencode(word)
    )
    return f"$'{''.join(spelt)}'"
