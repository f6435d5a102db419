"""The arithmetic rate of the patch kernels, and of the matrix product that they are held against."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from rbtr_cli.benchmark.cells import Outcome
from rbtr_cli.benchmark.timing import best_seconds
from rbtr_cli.inpainting.rb_nonlocal.cholesky import SPARE_ROWS, row_pitch, solve_lanes
from rbtr_cli.inpainting.rb_nonlocal.covariance import tapered_gram
from rbtr_cli.inpainting.rb_nonlocal.matching import measure_window
from rbtr_cli.jit.simd import LANES, aligned_zeros
from rbtr_cli.parallel import single_threaded_blas

MATRIX_PRODUCT = "matrix product"
_PATCH, _MEMBERS, _WINDOW, _ORDER, _MATRIX = 8, 32, 32, 24, 768  # The first four are typical of `balanced`.
_CALLS = 5000


def measure_kernels() -> Outcome:
    """Single precision, one core. Only the operations that the mathematics needs are counted."""
    length = _PATCH**2
    matrix, product = _noise(_MATRIX, _MATRIX), _noise(_MATRIX, _MATRIX)
    with single_threaded_blas():
        rates = {MATRIX_PRODUCT: 2 * _MATRIX**3 / best_seconds(lambda: np.matmul(matrix, matrix, product))}

    taper, prior, gram = (_noise(length, length) for _ in range(3))
    calls = _call_rate(tapered_gram, _noise(_MEMBERS, length), _MEMBERS, taper, prior, 1.0, gram)
    rates["group covariance"] = calls * _MEMBERS * length * (length + 1)

    guide, surcharge = _noise(1, 1, 2 * _WINDOW, 2 * _WINDOW), _noise(1, 2 * _WINDOW, 2 * _WINDOW)
    calls = _call_rate(measure_window, guide, surcharge, 0, 0, _PATCH, _WINDOW, _noise(_WINDOW**2))
    rates["patch matching"] = calls * 3 * length * _WINDOW**2

    # The solver works in place, and the identity is a matrix that it leaves as it is.
    system = aligned_zeros(_ORDER + SPARE_ROWS, row_pitch(_ORDER) // LANES, LANES)
    system[range(_ORDER), range(_ORDER)] = system[_ORDER] = 1
    calls = _call_rate(solve_lanes, system.ravel(), _ORDER, 1)
    rates["Cholesky solves"] = calls * LANES * (_ORDER**3 / 3 + 2 * _ORDER**2)
    return Outcome([{"case": name, "gflops": rate / 1e9} for name, rate in rates.items()])


def _call_rate(kernel: Callable[..., None], *arguments: Any) -> float:
    # Not cached, since a cached loop would keep the kernel's code after that has changed.
    @numba.njit
    def repeat(values: tuple[Any, ...]) -> None:
        for _ in range(_CALLS):
            kernel(*values)

    return _CALLS / best_seconds(lambda: repeat(arguments))


def _noise(*shape: int) -> np.ndarray:
    values = aligned_zeros(*shape)
    values[...] = np.random.default_rng(0).random(shape)
    return values
