"""Arrays of reduced biquaternions a + b·i + c·j + d·k, with i² = k² = −1, j² = 1 and ij = ji = k."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbtr_cli.errors import RbtrError


@dataclass(frozen=True, eq=False)
class RBArray:
    """The array c1·e1 + c2·e2, where e1 = (1 + j)/2 and e2 = (1 − j)/2.

    Since e1·e2 = 0, sums and products act on the two complex parts one by one.

    >>> one_plus_j = RBArray.from_components(np.array([1.0, 0, 1, 0]))
    >>> one_minus_j = RBArray.from_components(np.array([1.0, 0, -1, 0]))
    >>> (one_plus_j * one_minus_j).norm()
    0.0
    """

    c1: np.ndarray
    c2: np.ndarray

    def __post_init__(self) -> None:
        if self.c1.shape != self.c2.shape:
            raise RbtrError(f"the parts have shapes {self.c1.shape} and {self.c2.shape}; make them equal")

    @classmethod
    def from_components(cls, components: np.ndarray) -> "RBArray":
        """Build from a real array whose last axis holds (a, b, c, d)."""
        a, b, c, d = np.moveaxis(components, -1, 0)
        return cls(np.asarray(a + c + 1j * (b + d)), np.asarray(a - c + 1j * (b - d)))

    def components(self) -> np.ndarray:
        """The real array whose last axis holds (a, b, c, d)."""
        plain, times_j = (self.c1 + self.c2) / 2, (self.c1 - self.c2) / 2
        return np.stack([plain.real, plain.imag, times_j.real, times_j.imag], axis=-1)

    @property
    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        return self.c1, self.c2

    @property
    def shape(self) -> tuple[int, ...]:
        return self.c1.shape

    @property
    def size(self) -> int:
        return self.c1.size

    @property
    def H(self) -> "RBArray":
        """The conjugate transpose of a matrix."""
        return self.map(lambda part: part.conj().swapaxes(-1, -2))

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "RBArray":
        """Apply a function, such as a reshape or an unfolding, to both parts."""
        return RBArray(function(self.c1), function(self.c2))

    def norm(self) -> float:
        """The Frobenius norm: the root of the sum of a² + b² + c² + d²."""
        return math.hypot(np.linalg.norm(self.c1), np.linalg.norm(self.c2)) / math.sqrt(2)

    def __add__(self, other: "RBArray") -> "RBArray":
        return RBArray(self.c1 + other.c1, self.c2 + other.c2)

    def __sub__(self, other: "RBArray") -> "RBArray":
        return RBArray(self.c1 - other.c1, self.c2 - other.c2)

    def __mul__(self, other: "RBArray | float") -> "RBArray":
        if isinstance(other, RBArray):
            return RBArray(self.c1 * other.c1, self.c2 * other.c2)
        return RBArray(self.c1 * other, self.c2 * other)

    def __matmul__(self, other: "RBArray") -> "RBArray":
        return RBArray(self.c1 @ other.c1, self.c2 @ other.c2)
