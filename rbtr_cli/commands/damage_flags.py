"""The options that say which pixels are missing."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from rbtr_cli.commands.flags import option
from rbtr_cli.operations.damage import Damage

_missing = partial(option, "What is missing")


@dataclass(frozen=True, kw_only=True)
class DamageFlags:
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

    def damage(self) -> Damage:
        return Damage(**vars(self))
