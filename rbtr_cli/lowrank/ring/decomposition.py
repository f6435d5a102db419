"""Pictures and clips as tensor rings."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbtr_cli.errors import RbtrError
from rbtr_cli.lowrank.algebra.array import RBArray
from rbtr_cli.lowrank.algebra.colour import embed_colour, extract_colour
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.ring.cores import TensorRing
from rbtr_cli.lowrank.ring.ring_svd import Warn, allowed_error, check_cap, ring_svd
from rbtr_cli.options import RingMethod, choose
from rbtr_cli.parallel import single_threaded_blas
from rbtr_cli.pixels import as_clip, clip_shape, to_dtype


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A ring, with the shape and type of the array that it stands for.

    is_plain: the ring is of the array as it is, and not of a picture's ket tensor.
    """

    ring: TensorRing
    shape: tuple[int, ...]
    dtype: np.dtype
    is_plain: bool = False

    def __post_init__(self) -> None:
        if not self._fits():
            raise RbtrError(f"a ring of shape {self.ring.shape} cannot hold an array of shape {self.shape}")

    def _fits(self) -> bool:
        if self.is_plain:
            return self.ring.shape == self.shape and self.ring.is_complex == (self.dtype.kind == "c")
        *extent, channels = clip_shape(self.shape)
        # The sizes are compared first because fitting a ket to an absurd shape is slow.
        too_small = math.prod(self.ring.shape) < math.prod(extent)
        colour_mode = () if self.ring.is_rb or channels == 1 else (channels,)
        return not too_small and self.ring.shape == colour_mode + Ket.fit(*extent).tensor_shape

    @property
    def method(self) -> RingMethod:
        return RingMethod.RBTR_SVD if self.ring.is_rb else RingMethod.TR_SVD

    @property
    def tensor_shape(self) -> tuple[int, ...]:
        return self.ring.shape

    @property
    def ranks(self) -> tuple[int, ...]:
        return self.ring.ranks

    @property
    def storage(self) -> int:
        """The entries of the cores as the paper counts them: an RB entry is one, though it is four reals."""
        return self.ring.storage

    @property
    def storage_reals(self) -> int:
        return self.ring.storage_reals

    @property
    def ratio(self) -> float:
        """The paper's compression ratio: samples of the picture for each entry of the cores."""
        return math.prod(self.shape) / self.storage

    @property
    def ratio_reals(self) -> float:
        return math.prod(self.shape) / self.storage_reals

    def reconstruct(self) -> np.ndarray:
        """The array in float64, neither rounded nor clipped. The tolerance holds for this."""
        with single_threaded_blas():
            tensor = self.ring.contract()
        if self.is_plain:
            return np.asarray(tensor)
        *extent, channels = clip_shape(self.shape)
        if isinstance(tensor, RBArray):
            tensor = extract_colour(tensor, channels)
        elif channels > 1:
            tensor = np.moveaxis(tensor, 0, -1)
        return Ket.fit(*extent).restore(tensor).reshape(self.shape)

    def to_image(self) -> np.ndarray:
        """The array in its own type."""
        exact = self.reconstruct()
        return exact.astype(self.dtype) if self.dtype.kind == "c" else to_dtype(exact, self.dtype)


def decompose(
    image: np.ndarray,
    *,
    tolerance: float | None = None,
    method: str = RingMethod.RBTR_SVD,
    rank: int | None = None,
    warn: Warn = warnings.warn,
) -> Decomposition:
    """Decompose a picture or clip into a tensor ring.

    image: (H, W), (H, W, C) or (T, H, W, C), with C = 1, 3 or 4.
    tolerance: the greatest relative error (RSE) of `reconstruct()`, from 0 up to but not including 1.
        It is 0.05 if there is no rank either.
    rank: a cap on all ranks. If it breaks a given tolerance, `warn` is told.
    method: "rbtr-svd" holds a pixel in one reduced biquaternion; "tr-svd" makes colour the first mode.

    >>> ramp = np.arange(16 * 16 * 3.0).reshape(16, 16, 3)
    >>> result = decompose(ramp, tolerance=0.01)
    >>> result.tensor_shape, result.ranks
    ((4, 4, 4, 4), (1, 2, 2, 2))
    >>> bool(np.linalg.norm(result.reconstruct() - ramp) <= 0.01 * np.linalg.norm(ramp))
    True
    """
    method = choose(RingMethod, method)
    image = np.asarray(image)
    clip = as_clip(image).astype(np.float64)
    # Padding adds nothing to the error allowed, so the tolerance holds for the picture itself.
    max_error = allowed_error([clip], tolerance, rank)
    tensor: Any = Ket.fit(*clip.shape[:3]).augment(clip)
    if method is RingMethod.RBTR_SVD:
        tensor = embed_colour(tensor)
    else:
        tensor = tensor[..., 0] if clip.shape[3] == 1 else np.moveaxis(tensor, -1, 0)
    with single_threaded_blas():
        result = Decomposition(ring_svd(tensor, max_error, rank), image.shape, image.dtype)
    if rank and tolerance is not None:
        check_cap(result.reconstruct(), clip.reshape(image.shape), tolerance, rank, warn)
    return result


def memory_needed(shape: tuple[int, ...]) -> int:
    """About the peak memory, in bytes, of decomposing and reconstructing an array of this shape."""
    # In doubles: the RB tensor, its unfolding, and the factors and workspace of two complex SVDs.
    return 450 * math.prod(Ket.fit(*clip_shape(shape)[:3]).padded_shape)
