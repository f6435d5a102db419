"""What the table says of a method."""

import math
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from rbtr_cli.clock import loading
from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.parameters import Parameter, Value


class Scope(Enum):
    """What one call of a solver is given. `rbtr_cli.solving` has the form of each."""

    TILE = auto()  # The surroundings of some damage, in a window of frames.
    PICTURE = auto()  # A whole picture, or a window of whole frames.
    TENSOR = auto()  # All the data at once.


class Size(NamedTuple):
    """Of what a solver is given. `pixels` counts those of all frames, with the ket's padding."""

    pixels: int
    channels: int
    modes: int  # Of the ket tensor.
    is_clip: bool = False

    @property
    def entries(self) -> int:
        return self.pixels * self.channels


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """summary, source: for the help and the manual. The source says if the model is our reconstruction.

    solver: "module:function" below `rbtr_cli`, loaded on first use; or the function itself.
    for_tensors: a picture method's solver for a tensor, whose last axis holds 1, 2 or 4 real components.
    takes_complex: it is given a complex tensor as it is, and not as two components.
    channels: the counts that it takes, or None for any. Others are split into such groups.
    memory: the solver's peak, in bytes.
    bundles: other defaults, for each choice of its parameter `settings`.
    staged: holes and dirt go to the stages that make texture and follow motion.
    iterative: it goes through `lowrank.iteration.iterate`, and so has a history.
    denoises: given the context's noise, it cleans the known values too.
    """

    name: str
    summary: str
    source: str
    solver: str | Callable[..., Any]
    for_tensors: str | None = None
    takes_complex: bool = False
    scope: Scope
    memory: Callable[[Size], int]
    channels: tuple[int, ...] | None = None
    parameters: tuple[Parameter, ...] = ()
    bundles: Mapping[Value, Mapping[str, Value]] = field(default_factory=dict)
    staged: bool = False
    iterative: bool = True
    denoises: bool = False

    def parameter(self, name: str) -> Parameter | None:
        return next((one for one in self.parameters if name in (one.name, one.keyword)), None)

    def checked(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """The given parameters, by their own names and in their own types."""
        values = {}
        for name, value in given.items():
            if not (parameter := self.parameter(name)):
                names = ", ".join(one.name for one in self.parameters)
                remedy = f"it has {names}" if names else "it has none, so drop it"
                raise RbtrError(f"{self.name} has no parameter {name}; {remedy}")
            if parameter.name in values:
                raise RbtrError(f"{parameter.name} is given twice; keep one")
            values[parameter.name] = parameter.read(value)
        return values

    def given(self, general: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Value]:
        """Its `own` parameters, over those `general` ones that it has, such as the preset."""
        taken = {name: value for name, value in general.items() if self.parameter(name)}
        return self.checked(taken) | self.checked(own)

    def settings(self, given: Mapping[str, Any], *, clip: bool = False) -> dict[str, Value]:
        """The value of every parameter."""
        given = self.checked(given)
        defaults = {
            one.name: one.for_clips if clip and one.for_clips is not None else one.default
            for one in self.parameters
        }
        return {**defaults, **self.bundles.get(given.get("settings"), {}), **given}

    def check_history(self) -> None:
        if not self.iterative:
            raise RbtrError(
                f"{self.name} has no one course of iterations to record; drop the history, "
                "or choose a method that iterates on the whole, such as rbtr-tv"
            )

    def check_noise(self, noise: float) -> None:
        if not 0 <= noise < math.inf:
            raise RbtrError(f"the noise is {noise}; give its standard deviation, in the values' own units")
        if noise and not self.denoises:
            raise RbtrError(
                f"{self.name} keeps the known values; drop the noise, "
                "or use rb-nonlocal, rbtr-tv-plus or low-rank"
            )

    def load(
        self, given: Mapping[str, Any], *, clip: bool = False, tensor: bool = False
    ) -> Callable[..., Any]:
        """The solver, which then takes (values, missing, context)."""
        settings = self.settings(given, clip=clip)
        named = self.for_tensors if tensor and self.for_tensors else self.solver
        with loading():
            solver = named if callable(named) else pkgutil.resolve_name(f"rbtr_cli.{named}")
        return partial(solver, **{one.keyword or one.name: settings[one.name] for one in self.parameters})
