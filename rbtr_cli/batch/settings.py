"""How a batch is found, run and reported."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class BatchSettings:
    """Each field is the flag of that name."""

    recursive: bool = False
    sequence: bool = False
    overwrite: bool = False
    skip_existing: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    report: Path | None = None
    json: bool = False
    quiet: bool = False
