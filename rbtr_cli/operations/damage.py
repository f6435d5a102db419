"""The options that say which pixels are missing."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from rbtr_cli.commands.flags import option
from rbtr_cli.errors import RbtrError

_missing = partial(option, "What is missing")


@dataclass(frozen=True, kw_only=True)
class Damage:
    mask: Annotated[
        Path | None, _missing("A picture, a clip or a folder of masks. White is missing.", metavar="FILE|DIR")
    ] = None
    missing: Annotated[
        str | None, _missing("What marks them in the input: alpha, nan or '#ff00ff'.", metavar="MARK")
    ] = None
    sample_rate: Annotated[
        float | None, _missing("Keep this share of a clean input, and score the result.", metavar="R")
    ] = None
    seed: Annotated[int, _missing("Of the --sample-rate draw.", min=0, metavar="S")] = 0
    per_channel: Annotated[bool, _missing("Each channel has its own mask.", "--per-channel")] = False
    invert_mask: Annotated[bool, _missing("Swap what is missing and what is known.", "--invert-mask")] = False
    grow: Annotated[int, _missing("Widen what is missing by N pixels.", min=0, metavar="N")] = 0

    def __post_init__(self) -> None:
        if [self.mask, self.missing, self.sample_rate].count(None) != 2:
            raise RbtrError("say what is missing with exactly one of --mask, --missing and --sample-rate")
        if self.sample_rate is not None and not 0 < self.sample_rate <= 1:
            raise RbtrError(f"--sample-rate is {self.sample_rate:g}; give a share in (0, 1], such as 0.2")
        if self.missing is not None and not re.fullmatch(r"alpha|nan|#?[0-9a-f]{6}", self.missing.lower()):
            raise RbtrError(f"--missing is {self.missing!r}; give alpha, nan or a colour such as '#ff00ff'")
