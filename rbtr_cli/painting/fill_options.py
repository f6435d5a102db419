"""The user's choices for the fill. They hold for previews, for a save and for the commands that it shows."""

from typing import NamedTuple

from rbtr_cli.options import Preset, Tune


class FillOptions(NamedTuple):
    preset: Preset = Preset.BALANCED
    tune: Tune = Tune.VISUAL
