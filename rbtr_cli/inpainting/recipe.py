"""All that a caller has chosen about a fill."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rbtr_cli.methods.entry import Method
from rbtr_cli.methods.parameters import Value
from rbtr_cli.options import Preset, Tune
from rbtr_cli.solving import Iteration


@dataclass(frozen=True, kw_only=True)
class Recipe:
    method: Method
    parameters: Mapping[str, Value]
    preset: Preset
    tune: Tune
    frame_rate: float = 30
    measured: bool = False  # The values are no picture, and so get no made-up detail.
    field_order: str | None = None
    noise: float = 0  # In the frames' own units.
    history: Callable[[Iteration], None] | None = None
