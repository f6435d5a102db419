"""What the user has said is missing."""

import re
from dataclasses import dataclass
from pathlib import Path

from rbtr_cli.errors import RbtrError


@dataclass(frozen=True, kw_only=True)
class Damage:
    """Each field is the flag of that name."""

    mask: Path | None = None
    missing: str | None = None
    sample_rate: float | None = None
    seed: int = 0
    per_channel: bool = False
    invert_mask: bool = False
    grow: int = 0

    def __post_init__(self) -> None:
        if [self.mask, self.missing, self.sample_rate].count(None) != 2:
            raise RbtrError("say what is missing with exactly one of --mask, --missing and --sample-rate")
        if self.sample_rate is not None and not 0 < self.sample_rate <= 1:
            raise RbtrError(f"--sample-rate is {self.sample_rate:g}; give a share in (0, 1], such as 0.2")
        if self.missing is not None and not re.fullmatch(r"alpha|nan|#?[0-9a-f]{6}", self.missing.lower()):
            raise RbtrError(f"--missing is {self.missing!r}; give alpha, nan or a colour such as '#ff00ff'")
