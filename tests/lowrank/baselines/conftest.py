import numpy as np
import pytest

from rbtr_cli.methods.table import METHODS
from rbtr_cli.solving import Context


@pytest.fixture
def solve():
    """Complete `data` by a method of the table. Returns the result, and the objective at each iteration."""

    def run(method, data, missing, axes="ctyx", **parameters):
        steps, damaged = [], np.where(missing, 0, data).astype("f4" if axes == "ctyx" else "f8")
        context = Context(record=steps.append, axes=axes)
        result = METHODS[method].load(parameters)(damaged, missing, context).planes
        return result, [step.objective for step in steps]

    return run


@pytest.fixture
def planes(astronaut):
    """An 8×8 colour picture."""
    return np.moveaxis(astronaut[40:104:8, 90:154:8], -1, 0)[:, None].astype(float)
