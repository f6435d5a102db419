"""A tensor in ring format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray, Tensor, parts_of


@dataclass(frozen=True, eq=False)
class TensorRing:
    """Cores of shape (r_k, I_k, r_k+1), real, complex or RB. An entry is the trace of a product of slices.

    >>> ring = TensorRing((np.ones((2, 3, 4)), np.ones((4, 5, 2))))
    >>> ring.shape, ring.ranks, ring.storage
    ((3, 5), (2, 4), 64)
    """

    cores: tuple[Tensor, ...]

    def __post_init__(self) -> None:
        if len(self.cores) < 2:
            raise RbtrError(f"a ring needs at least 2 cores, not {len(self.cores)}")
        if len({isinstance(core, RBArray) for core in self.cores}) > 1:
            raise RbtrError("the ring mixes real and RB cores; use one kind")
        for number, core in enumerate(self.cores):
            if len(core.shape) != 3 or core.size == 0:
                raise RbtrError(f"core {number} has shape {core.shape}; it must be (rank, size, next rank)")
        for number, core in enumerate(self.cores):
            following = (number + 1) % len(self.cores)
            if core.shape[2] != self.cores[following].shape[0]:
                raise RbtrError(
                    f"core {number} ends in rank {core.shape[2]} but core {following} starts with rank "
                    f"{self.cores[following].shape[0]}; make them equal"
                )

    @property
    def is_rb(self) -> bool:
        return isinstance(self.cores[0], RBArray)

    @property
    def is_complex(self) -> bool:
        return not self.is_rb and any(np.iscomplexobj(parts_of(core)[0]) for core in self.cores)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(core.shape[1] for core in self.cores)

    @property
    def ranks(self) -> tuple[int, ...]:
        return tuple(core.shape[0] for core in self.cores)

    @property
    def storage(self) -> int:
        """The entries of all cores. As in the paper, an RB entry counts as one."""
        return sum(core.size for core in self.cores)

    @property
    def storage_reals(self) -> int:
        return self.storage * (4 if self.is_rb else 2 if self.is_complex else 1)

    def contract(self) -> Tensor:
        """The full tensor."""
        full = [_contract(cores) for cores in zip(*map(parts_of, self.cores), strict=True)]
        return RBArray(*full) if self.is_rb else full[0]

    @classmethod
    def from_tensorly(cls, ring: Any) -> "TensorRing":
        """From TensorLy's `TRTensor`, or a list of its factors."""
        return cls(tuple(np.array(core) for core in ring))

    def to_tensorly(self) -> Any:
        """TensorLy's `TRTensor`."""
        if self.is_rb:
            raise RbtrError("TensorLy has no RB numbers; make a ring of the cores' c1, and one of their c2")
        try:
            import tensorly
        except ImportError:
            raise RbtrError("TensorLy is not installed; run `pip install tensorly`") from None
        return tensorly.tr_tensor.TRTensor([tensorly.tensor(core) for core in self.cores])


def _contract(cores: Sequence[np.ndarray]) -> np.ndarray:
    # Each term of the trace is an open chain. Its halves grow from the two ends and meet in one
    # product, so no intermediate carries two ranks, or more than about the root of the tensor's size.
    shape = [core.shape[1] for core in cores]
    middle = min(range(1, len(cores)), key=lambda k: max(math.prod(shape[:k]), math.prod(shape[k:])))
    total = np.zeros((math.prod(shape[:middle]), math.prod(shape[middle:])), np.result_type(*cores))
    for link in range(cores[0].shape[0]):
        left, right = cores[0][link], cores[-1][:, :, link]
        for core in cores[1:middle]:
            left = (left @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        for core in reversed(cores[middle:-1]):
            right = (core.reshape(-1, core.shape[2]) @ right).reshape(len(core), -1)
        total += left @ right
    return total.reshape(shape)
