"""Arrays of reduced biquaternions a + b·i + c·j + d·k, with i² = k² = −1, j² = 1 and ij = ji = k."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from rbtr_cli.errors import RbtrError


def _on_parts(name: str) -> Callable[..., "RBArray"]:
    """The method of NumPy's arrays, for one that treats both parts alike."""
    return lambda self, *args, **options: self.map(operator.methodcaller(name, *args, **options))


def _binary(name: str) -> tuple[Callable[..., "RBArray"], Callable[..., "RBArray"]]:
    """An operator and its reflection. The other side may be a real or complex number or array."""
    apply = getattr(operator, name)
    return (
        lambda self, other: RBArray(*map(apply, self.parts, _operands(other))),
        lambda self, other: RBArray(*map(apply, _operands(other), self.parts)),
    )


def _operands(value: Any) -> tuple[Any, Any]:
    return value.parts if isinstance(value, RBArray) else (value, value)


@dataclass(eq=False)
class RBArray:
    """The array c1·e1 + c2·e2, where e1 = (1 + j)/2 and e2 = (1 − j)/2.

    Since e1·e2 = 0, sums and products act on the two complex parts one by one. Indexing,
    broadcasting and views are NumPy's.

    >>> one_plus_j = RBArray.from_components(np.array([1.0, 0, 1, 0]))
    >>> one_minus_j = RBArray.from_components(np.array([1.0, 0, -1, 0]))
    >>> (one_plus_j * one_minus_j).norm()
    0.0
    """

    c1: np.ndarray
    c2: np.ndarray
    __array_ufunc__ = None  # So that an array on the left leaves the operation to this class.

    def __post_init__(self) -> None:
        self.c1, self.c2 = np.asarray(self.c1), np.array(self.c2, copy=self.c2 is self.c1 or None)
        if self.c1.shape != self.c2.shape:
            raise RbtrError(f"the parts have shapes {self.c1.shape} and {self.c2.shape}; make them equal")

    @classmethod
    def from_components(cls, components: np.ndarray) -> "RBArray":
        """Build from a real array whose last axis holds (a, b, c, d)."""
        components = np.asarray(components)
        if components.shape[-1:] != (4,) or components.dtype.kind not in "biuf":
            raise RbtrError(
                f"the components are {components.dtype} of shape {components.shape}; "
                "give real numbers, with a last axis of 4"
            )
        a, b, c, d = np.moveaxis(components if components.dtype.kind == "f" else components * 1.0, -1, 0)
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
    def ndim(self) -> int:
        return self.c1.ndim

    @property
    def T(self) -> "RBArray":
        return self.transpose()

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

    reshape, transpose, swapaxes = _on_parts("reshape"), _on_parts("transpose"), _on_parts("swapaxes")
    ravel, squeeze, copy = _on_parts("ravel"), _on_parts("squeeze"), _on_parts("copy")
    sum, mean = _on_parts("sum"), _on_parts("mean")
    conj = conjugate = _on_parts("conj")  # a − b·i + c·j − d·k
    __getitem__, __neg__, __pos__ = _on_parts("__getitem__"), _on_parts("__neg__"), _on_parts("__pos__")
    __add__, __radd__ = _binary("add")
    __sub__, __rsub__ = _binary("sub")
    __mul__, __rmul__ = _binary("mul")
    __truediv__, __rtruediv__ = _binary("truediv")
    __matmul__, __rmatmul__ = _binary("matmul")

    def __setitem__(self, index: Any, value: Any) -> None:
        first, second = (np.array(part) for part in _operands(value))  # They may be views of these parts.
        if not all(np.can_cast(np.result_type(first, second), p.dtype, "same_kind") for p in self.parts):
            self.c1, self.c2 = self.c1.astype(complex), self.c2.astype(complex)
        self.c1[index], self.c2[index] = first, second

    def __len__(self) -> int:
        return len(self.c1)

    def __abs__(self) -> np.ndarray:
        return np.hypot(abs(self.c1), abs(self.c2)) / math.sqrt(2)

    def __eq__(self, other: object) -> Any:
        return np.logical_and(*map(operator.eq, self.parts, _operands(other)))

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NoReturn:
        raise RbtrError("an RBArray is no NumPy array; take its components(), or use rbtr_cli.lowrank")

    def __repr__(self) -> str:
        start = "RBArray.from_components("
        return f"{start}{np.array2string(self.components(), separator=', ', prefix=start)})"


Tensor = np.ndarray | RBArray


def parts_of(tensor: Tensor) -> tuple[np.ndarray, ...]:
    """The two complex parts of an RB tensor, or the one that a real or complex tensor is."""
    return tensor.parts if isinstance(tensor, RBArray) else (tensor,)


def as_tensor(values: Any, least_order: int) -> Tensor:
    """Check what a user gave."""
    tensor = values if isinstance(values, RBArray) else np.asarray(values)
    if (dtype := parts_of(tensor)[0].dtype).kind not in "iufc":
        raise RbtrError(f"the tensor has type {dtype}; give real or complex numbers, or an RBArray")
    if tensor.ndim < least_order or not tensor.size:
        raise RbtrError(f"the tensor has shape {tensor.shape}; give {least_order} or more axes, none empty")
    return tensor
