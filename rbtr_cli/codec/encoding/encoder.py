"""Write an .rbtr file: share the target out between groups of frames, and meet it in each."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import BinaryIO

import numpy as np

from rbtr_cli.codec.container import (
    EVEN_VERSION,
    TILE_UNIT,
    VISUAL_VERSION,
    ChunkWriter,
    Header,
    chunk_size,
    join_strings,
    longest_group,
    pack_header,
)
from rbtr_cli.codec.encoding.rate_search import LOG_STEPS, Trial, log_step_for, search
from rbtr_cli.codec.encoding.ring_encoder import RingEncoder, blank_streams
from rbtr_cli.codec.encoding.target import SizeOrQuality
from rbtr_cli.codec.syntax.exact import encode_exact, estimate_exact
from rbtr_cli.errors import RbtrError
from rbtr_cli.parallel import parallel_map, single_threaded_blas, thread_count

# For luma of the full range. At this step, flaws in a photograph are hard to see at its own size.
_DEFAULT_STEPS_IN_RANGE = 48
_VISUAL_STEPS_IN_RANGE = 66  # Gives photographs about the same SSIMULACRA 2.


def plan_header(shape: tuple[int, int, int, int], dtype: np.dtype, *, alpha: bool, axes: int = 4) -> Header:
    """The header for pixels (frames, height, width, colours), with even groups and tiles."""
    if dtype.kind != "u" or dtype.itemsize > 2:
        raise RbtrError(
            f"its samples are {dtype}, and only 8 and 16 bits compress; convert it to uint8 or uint16"
        )
    frames, height, width, colours = shape

    def even(size: int, most: int) -> int:
        return math.ceil(size / math.ceil(size / most))

    # Tiles are coded side by side, so all but small pictures get at least two.
    across = 512 if max(height, width) > 512 else 320
    tile_columns, tile_rows = (math.ceil(even(side, across) / TILE_UNIT) for side in (width, height))
    group = even(frames, longest_group(height, width))
    return Header(
        width, height, frames, colours, int(alpha), dtype.itemsize, axes, group, tile_columns, tile_rows
    )


def memory_needed(header: Header) -> int:
    """About the peak memory, in bytes, of encoding."""
    tile = header.tile_rows * header.tile_columns * TILE_UNIT**2
    busy = min(thread_count() * tile, header.height * header.width)
    # Learning takes a bounded sample, and each thread one tile in floats. Samples and trials are held whole.
    return 30_000_000 + 90 * busy + header.group_samples * (11 + 4 * header.sample_bytes)


def write_rbtr(
    stream: BinaryIO,
    header: Header,
    frames: Callable[[], Iterable[np.ndarray]],
    target: SizeOrQuality,
    attachments: Mapping[str, bytes],
    progress: Callable[[int], object] = lambda _frames: None,
) -> None:
    """Compress frames (height, width, channels), with alpha last, holding one group at a time.

    `frames` is called twice if several groups share a limit on size, so that they get a like quality.
    """
    writer = ChunkWriter(stream, VISUAL_VERSION if target.is_visual else EVEN_VERSION)
    writer.write(pack_header(header, attachments))

    def groups() -> Iterator[_Group]:
        return _groups(header, frames(), visual=target.is_visual)

    with single_threaded_blas():
        if target.limits_size:
            payloads = _within_size(header, groups, target, writer.size)
        elif target.psnr:
            payloads = map(partial(_Group.at_psnr, psnr=float(target.psnr)), groups())
        else:
            payloads = map(_Group.at_default_quality, groups())
        for index, payload in enumerate(payloads):
            writer.write(payload)
            progress(len(header.frames_of(index)))


def _within_size(
    header: Header, read: Callable[[], Iterator["_Group"]], target: SizeOrQuality, written: int
) -> Iterator[bytes]:
    only = list(read()) if header.groups == 1 else None
    floors, curves = zip(*map(_Group.survey, only or read()), strict=True)
    least = written + sum(floors)
    spare = target.byte_limit(header.frames * header.height * header.width, least) - least
    curves_ahead = np.cumsum(curves[::-1], axis=0)[::-1]
    groups = iter(only or read())
    for floor, curve, ahead in zip(floors, curves, curves_ahead, strict=True):
        # Each group gets what it is forecast to take at the one step that would suit all that remain.
        share = np.interp(log_step_for(ahead, spare), LOG_STEPS, curve / ahead)
        payload = next(groups).within_bytes(floor + min(round(spare * share), spare))
        spare -= chunk_size(payload) - floor
        yield payload


class _Group:
    def __init__(self, header: Header, samples: np.ndarray, *, visual: bool) -> None:
        self._visual = visual
        self._header, self._samples, self._pixels = header, samples, samples[..., : header.colours]
        # Small pictures need more passes to land near a target, and can afford them.
        self._patience = int(np.clip(3e7 / header.group_samples, 24, 150))

    def survey(self) -> tuple[int, np.ndarray]:
        """The least bytes that the group can take, and a forecast of what it adds to them at each step."""
        return chunk_size(self._blank), np.minimum(self._ring.bytes_forecast, self._exact_estimate) + 1e-3

    def at_default_quality(self) -> bytes:
        # The range really used sets the step, since 16-bit files often hold only 10 or 12 bits.
        used = max(int(self._pixels.max()) - int(self._pixels.min()), 100)
        steps = _VISUAL_STEPS_IN_RANGE if self._visual else _DEFAULT_STEPS_IN_RANGE
        step = float(np.float32(used * math.sqrt(min(self._header.colours, 3)) / steps))
        self._ring.encode(step, plan=True)
        payload = self._payload(step, self._ring.encode(step, plan=False))
        return self._exact_within(chunk_size(payload)) or payload

    def within_bytes(self, limit: int) -> bytes:
        def attempt(step: float, *, plan: bool, thrift: float) -> Trial:
            payload = self._payload(step, self._ring.encode(step, plan=plan, thrift=thrift))
            return Trial(payload, max(chunk_size(payload) - floor, 0))

        if exact := self._exact_within(limit):
            return exact
        floor = chunk_size(self._blank)
        found = search(
            attempt, self._ring.bytes_forecast, limit - floor, rising=False, patience=self._patience
        )
        return found or self._blank

    def at_psnr(self, psnr: float) -> bytes:
        def attempt(step: float, *, plan: bool, thrift: float) -> Trial | None:
            payload = self._payload(step, self._ring.encode(step, plan=plan, thrift=thrift))
            error = self._ring.squared_error()
            beaten = error > limit and self._exact_within(chunk_size(payload))
            return None if beaten else Trial(payload, error)

        # Less a hair, which rounding in a logarithm could take.
        limit = self._pixels.size * self._header.peak**2 * 10 ** (-psnr / 10) * (1 - 1e-9)
        if limit < 1:
            return self._exact
        found = search(attempt, self._ring.error_forecast(), limit, rising=True, patience=self._patience)
        return (self._exact_within(chunk_size(found)) or found) if found else self._exact

    def _exact_within(self, limit: float) -> bytes | None:
        hopeful = self._exact_estimate < 1.5 * limit + 200
        return self._exact if hopeful and chunk_size(self._exact) <= limit else None

    def _payload(self, step: float, streams: list[bytes]) -> bytes:
        return struct.pack("<f", step) + join_strings(streams + self._alpha)

    def _exact_tiles(self, samples: np.ndarray) -> list[bytes]:
        return parallel_map(lambda tile: encode_exact(samples[:, *tile]), self._header.tiles())

    @cached_property
    def _ring(self) -> RingEncoder:
        return RingEncoder(self._header, self._pixels, visual=self._visual)

    @cached_property
    def _alpha(self) -> list[bytes]:
        return self._exact_tiles(self._samples[..., -1:]) if self._header.alpha else []

    @cached_property
    def _exact(self) -> bytes:
        return self._payload(0, self._exact_tiles(self._pixels))

    @cached_property
    def _exact_estimate(self) -> float:
        return estimate_exact(self._pixels)

    @cached_property
    def _blank(self) -> bytes:
        return self._payload(1, blank_streams(self._header, len(self._pixels), visual=self._visual))


def _groups(header: Header, frames: Iterable[np.ndarray], *, visual: bool) -> Iterator[_Group]:
    remaining = iter(frames)
    for group in range(header.groups):
        span = header.frames_of(group)
        samples = np.empty((len(span), header.height, header.width, header.channels), header.dtype)
        for index in range(len(span)):
            if (frame := next(remaining, None)) is None:
                raise RbtrError(f"it ends after {span[index]} of {header.frames} frames; get a sound copy")
            samples[index] = frame
        yield _Group(header, samples, visual=visual)
