"""The solvers' choices and settings. Free of NumPy, so that the command line can show them at once."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from rbtr_cli.errors import RbtrError

Choice = TypeVar("Choice", bound=StrEnum)

DEFAULT_TOLERANCE = 0.05
DEFAULT_MODEL = "facebook/sam2.1-hiera-tiny"


class Preset(StrEnum):
    FAST = "fast"
    BALANCED = "balanced"
    BEST = "best"


class Tune(StrEnum):
    """The aim of a fill or of the codec: the least squared error, or the look."""

    PSNR = "psnr"
    VISUAL = "visual"


class Kind(StrEnum):
    """What can be detected."""

    DUST = "dust"
    IMPULSE = "impulse"
    OVERLAY = "overlay"
    INFRARED = "infrared"
    SPOTS = "spots"

    @property
    def may_be_translucent(self) -> bool:
        return self in (Kind.OVERLAY, Kind.SPOTS)


class Tracker(StrEnum):
    MOTION = "motion"
    SAM2 = "sam2"


class RingMethod(StrEnum):
    RBTR_SVD = "rbtr-svd"
    TR_SVD = "tr-svd"


def choose(choices: type[Choice], name: str) -> Choice:
    """Look a name up, and list the choices if it is none of them."""
    try:
        return choices(name)
    except ValueError:
        raise RbtrError(f"{name!r} is not known; use one of {', '.join(choices)}") from None


def check_sensitivity(sensitivity: float) -> None:
    if not 0.01 <= sensitivity <= 100:
        raise RbtrError(f"the sensitivity is {sensitivity:g}; give 0.01 to 100, such as 1.5 to find more")


def check_model(tracker: Tracker, model: str | None) -> None:
    if model is not None and tracker is not Tracker.SAM2:
        raise RbtrError(f"the tracker {tracker} takes no model; choose the tracker sam2, or drop the model")


@dataclass(frozen=True, kw_only=True)
class TvOptions:
    """The parameters of RBTR-TV, on a 0–255 scale.

    alpha: weights of the unfoldings, one for all or one for each mode; 1/N by default.
    tv_weight: the paper's λ.
    beta: the three ADMM penalties. They change the speed, not the solution.
    depth: the paper's d, the number of modes in the rows of an unfolding; N/2 by default.
    max_iterations, tolerance: stop at this count, or once one iteration changes the missing
        entries by less than this share of their norm.
    """

    alpha: tuple[float, ...] | None = None
    tv_weight: float = 0.3
    beta: tuple[float, float, float] = (0.001, 0.01, 0.01)
    depth: int | None = None
    max_iterations: int = 300
    tolerance: float = 1.5e-3

    def __post_init__(self) -> None:
        if self.alpha is not None and not (self.alpha and all(0 < a < math.inf for a in self.alpha)):
            raise RbtrError(f"alpha is {self.alpha}; give positive numbers")
        if not 0 <= self.tv_weight < math.inf:
            raise RbtrError(f"lambda is {self.tv_weight}; give zero or a positive number")
        if len(self.beta) != 3 or not all(0 < b < math.inf for b in self.beta):
            raise RbtrError(f"beta is {self.beta}; give three positive numbers")
        if self.depth is not None and self.depth < 1:
            raise RbtrError(f"d is {self.depth}; give 1 or more")
        if self.max_iterations < 1:
            raise RbtrError(f"the iteration limit is {self.max_iterations}; give 1 or more")
        if not 0 <= self.tolerance < math.inf:
            raise RbtrError(f"the tolerance is {self.tolerance}; give zero or a positive number")
