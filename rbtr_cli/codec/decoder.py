"""Read an .rbtr file, a group of frames at a time."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from rbtr_cli.codec.container import VISUAL_VERSION, ChunkReader, Header, split_strings, unpack_header
from rbtr_cli.codec.reconstruction.blocks import rebuild_part
from rbtr_cli.codec.reconstruction.emphasis import Emphasis
from rbtr_cli.codec.reconstruction.restoration import FilterPlanes
from rbtr_cli.codec.reconstruction.small_cores import colour_core, time_core
from rbtr_cli.codec.refusals import MAX_PIXELS, check_pixels, damaged
from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.emphasis import unpack_emphasis
from rbtr_cli.codec.syntax.exact import decode_exact
from rbtr_cli.codec.syntax.settings import Settings
from rbtr_cli.codec.syntax.tile import Part, TileCoder, part_planes
from rbtr_cli.parallel import parallel_map

_STEPS = (2.0**-8, 2.0**26)


class Reader:
    """An untrusted, seekable .rbtr file. Opening it checks every checksum and decodes nothing.

    max_pixels: the most that one frame may have.
    """

    def __init__(self, stream: BinaryIO, *, max_pixels: int = MAX_PIXELS) -> None:
        self._chunks = ChunkReader(stream)
        self._visual = self._chunks.version == VISUAL_VERSION
        self.header, self.attachments = unpack_header(self._chunks[0])
        check_pixels(self.header.height * self.header.width, max_pixels)
        if len(self._chunks) != 1 + self.header.groups:
            raise damaged(
                "it ends too soon" if len(self._chunks) <= self.header.groups else "it runs on past its end"
            )
        for group in range(self.header.groups):
            self._streams(group)

    def memory_needed(self) -> int:
        """About the peak memory, in bytes, of decoding frame by frame."""
        return self.header.group_samples * (6 + 3 * self.header.sample_bytes)

    def frames(self, span: range | None = None) -> Iterator[np.ndarray]:
        """Frames (height, width, channels), with alpha last. Only the groups that hold them are decoded."""
        decoded, pixels = -1, np.empty(0)
        for frame in range(self.header.frames) if span is None else span:
            group, index = divmod(frame, self.header.group_frames)
            if group != decoded:
                decoded, pixels = group, self.group(group)
            yield pixels[index]

    def group(self, group: int) -> np.ndarray:
        """The pixels (frames, height, width, channels) of one group."""
        header, frames = self.header, len(self.header.frames_of(group))
        step, colour, alpha = self._streams(group)
        pixels = (
            _decode_ring(header, frames, step, colour, visual=self._visual)
            if step
            else _decode_exact(header, frames, header.colours, colour)
        )
        return np.concatenate([pixels, _decode_exact(header, frames, 1, alpha)], axis=3) if alpha else pixels

    def _streams(self, group: int) -> tuple[float, list[bytes], list[bytes]]:
        payload, tiles = self._chunks[1 + group], self.header.tile_count
        (step,) = struct.unpack("<f", payload[:4].ljust(4, b"\xff"))
        if step != 0 and not _STEPS[0] <= step <= _STEPS[1]:
            raise damaged("a quantiser step is not valid")
        colour = tiles + (1 + self._visual if step else 0)
        streams = split_strings(payload[4:], most=colour + tiles * self.header.alpha)
        if len(streams) != colour + tiles * self.header.alpha or not all(streams):
            raise damaged("its tiles do not match its size")
        return step, streams[:colour], streams[colour:]


def _decode_ring(
    header: Header, frames: int, step: float, streams: list[bytes], *, visual: bool
) -> np.ndarray:
    emphasis = unpack_emphasis(streams.pop(0), header) if visual else Emphasis.even(header)
    settings = Settings.unpack(streams[0], frames, header.colours)
    cores, canvas = settings.cores(), FilterPlanes(header, frames)

    def decode_tile(job: tuple[tuple[slice, slice], bytes]) -> None:
        (rows, columns), data = job
        size = rows.stop - rows.start, columns.stop - columns.start
        coder, stream = range_coder.start_reading(data)
        tile, rebuilt = (
            TileCoder(coder, stream, header.colours, *size),
            np.empty((header.colours, *size), np.float32),
        )
        for index in range(frames):
            for planes in part_planes(header.colours):
                part = Part.empty(planes, *size)
                tile.code(part)
                range_coder.check_reading(coder, stream, finished=False)
                steps = emphasis.steps(part.kind, (rows, columns), part.step(step))
                rebuild_part(rebuilt[planes], rebuilt[0], part.blocks, part.levels, cores[part.kind], steps)
                canvas.paste((index, planes, rows, columns), rebuilt[planes], part.blocks)
        range_coder.check_reading(coder, stream, finished=True)

    parallel_map(decode_tile, zip(header.tiles(), streams[1:], strict=True))
    canvas.join_blocks(step, emphasis)
    colour = colour_core(header.colours, settings.phase[0], visual=visual)
    return canvas.restore(settings.filters, step, time_core(frames, settings.time_angles), colour)


def _decode_exact(header: Header, frames: int, channels: int, streams: list[bytes]) -> np.ndarray:
    pixels = np.empty((frames, header.height, header.width, channels), header.dtype)
    tiles = [pixels[:, rows, columns] for rows, columns in header.tiles()]
    parallel_map(lambda job: decode_exact(*job), zip(streams, tiles, strict=True))
    return pixels
