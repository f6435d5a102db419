"""Code one group of frames as a ring, again and again at the steps that the rate search asks for."""

import math
from functools import cached_property

import numpy as np

from rbtr_cli.codec.container import Header, padded
from rbtr_cli.codec.encoding.learning import (
    TRIAL_ANGLES,
    best_turns,
    learn_phase_and_time,
    price_turns,
    to_planes,
)
from rbtr_cli.codec.encoding.partition import choose_splits
from rbtr_cli.codec.encoding.quantiser import quantise_part
from rbtr_cli.codec.encoding.rate_search import LOG_STEPS, forecast
from rbtr_cli.codec.encoding.trellis import BIT_PRICE, level_prices
from rbtr_cli.codec.encoding.visual import CURVES, patch_weights, visual_emphasis
from rbtr_cli.codec.geometry import REGION
from rbtr_cli.codec.reconstruction.emphasis import Emphasis, Steps
from rbtr_cli.codec.reconstruction.restoration import FilterPlanes
from rbtr_cli.codec.reconstruction.small_cores import ANGLES_SHAPE, colour_core, time_core
from rbtr_cli.codec.syntax import range_coder
from rbtr_cli.codec.syntax.emphasis import pack_emphasis
from rbtr_cli.codec.syntax.settings import Settings
from rbtr_cli.codec.syntax.tile import Part, TileCoder, part_planes
from rbtr_cli.parallel import parallel_map

_STRIP = 32
_REFIT_BEYOND = 0.1
_TURNS_SHAPE = (2, *ANGLES_SHAPE, len(TRIAL_ANGLES))


class RingEncoder:
    """`source` is the group (slices, planes, height, width), contracted with the colour and time cores."""

    def __init__(self, header: Header, pixels: np.ndarray, *, visual: bool = False) -> None:
        self._header, self._pixels, frames = header, pixels, len(pixels)
        self._settings = Settings.default(frames, header.colours)
        self._settings.phase[:], self._settings.time_angles[:] = learn_phase_and_time(pixels, visual=visual)
        self._time = time_core(frames, self._settings.time_angles)
        self._colour = colour_core(header.colours, self._settings.phase[0], visual=visual)
        self._to_planes = to_planes(header.colours, self._settings.phase[0], visual=visual)
        self.source = np.empty(
            (frames, header.colours, padded(header.height), padded(header.width)), np.float32
        )
        parallel_map(self._project_strip, range(0, padded(header.height), _STRIP))
        self._visual, self._emphasis = visual, Emphasis.even(header)
        self._curves = CURVES if visual else self._emphasis.curves
        self._canvas = FilterPlanes(header, frames)
        self._tiles = header.tiles()
        self._plans: dict[tuple[int, int], list[Part]] = {}
        self._learned = np.zeros_like(self._settings.spatial_angles)
        self._step = self._fitted_step = math.nan

    @cached_property
    def bytes_forecast(self) -> np.ndarray:
        return forecast(self.source, self._curves, of_bytes=True)

    def error_forecast(self) -> np.ndarray:
        return forecast(self.source, self._curves, of_bytes=False)

    def encode(self, step: float, *, plan: bool, thrift: float = 1.0) -> list[bytes]:
        """Any emphasis, the settings stream, then one for each tile.

        With `plan`, which the first call needs, emphasis, blocks and modes are chosen anew and the
        cores are learned for the next call. Without it a call is several times faster.
        """
        self._step = step
        if plan and self._visual:
            expected = float(np.interp(math.log(step), LOG_STEPS, self.bytes_forecast))
            self._emphasis = visual_emphasis(self._header, self._patch_weights, expected)
        self._settings.spatial_angles[:] = self._learned
        cores, prices = self._settings.cores(), level_prices(thrift)

        def encode_tile(tile: int) -> tuple[bytes, np.ndarray]:
            frames = range(len(self.source))
            turns = parallel_map(lambda index: self._quantise(tile, index, cores, prices, plan), frames)
            parts = [part for index in frames for part in self._plans[tile, index]]
            stream = write_tile(parts, self._header.colours, *_size(self._tiles[tile]))
            for part in parts:
                part.levels = np.empty(0, np.int32)
            return stream, np.sum(turns, axis=0)

        streams, turns = zip(*parallel_map(encode_tile, range(len(self._tiles))), strict=True)
        self._canvas.join_blocks(step, self._emphasis)
        if plan:
            self._learned += best_turns(np.sum(turns, axis=0))
        if not abs(math.log(step / self._fitted_step)) < _REFIT_BEYOND:
            self._settings.filters[:] = self._canvas.fit_filters(
                self.source, step, self._emphasis, 1.2 * BIT_PRICE
            )
            self._fitted_step = step
        emphasis = [pack_emphasis(self._emphasis)] if self._visual else []
        return [*emphasis, self._settings.pack(), *streams]

    def squared_error(self) -> float:
        """Of the pixels that the last streams decode to."""
        decoded = self._canvas.restore(self._settings.filters, self._step, self._time, self._colour)

        def strip_error(top: int) -> float:
            rows = np.s_[:, top : top + _STRIP]
            misses = np.subtract(decoded[rows], self._pixels[rows], dtype=np.float64).ravel()
            return misses @ misses

        return sum(parallel_map(strip_error, range(0, self._header.height, _STRIP)))

    @cached_property
    def _patch_weights(self) -> np.ndarray:
        return patch_weights(self._pixels)

    def _project_strip(self, top: int) -> None:
        header, strip = self._header, self.source[:, :, top : top + _STRIP]
        pixels = self._pixels[:, top : top + _STRIP].transpose(0, 3, 1, 2)
        missing = [(0, want - have) for want, have in zip(strip.shape, pixels.shape, strict=True)]
        centred = np.pad(pixels.astype(np.float32, order="C"), missing, "edge") - (header.peak + 1) // 2
        planes = self._to_planes @ centred.reshape(*strip.shape[:2], -1)
        strip[:] = np.dot(self._time, planes.reshape(len(strip), -1)).reshape(strip.shape)

    def _quantise(
        self, tile: int, index: int, cores: list[np.ndarray], prices: np.ndarray, plan: bool
    ) -> np.ndarray:
        """Quantise one slice of one tile. When planning, return what turning the cores would save."""
        source = np.ascontiguousarray(self.source[index, :, *self._tiles[tile]])
        rebuilt, turns = np.empty_like(source), np.zeros(_TURNS_SHAPE if plan else 0)
        if plan:
            self._plans[tile, index] = [
                Part.empty(planes, *source.shape[1:]) for planes in part_planes(len(source))
            ]
        for part in self._plans[tile, index]:
            steps = self._emphasis.steps(part.kind, self._tiles[tile], part.step(self._step))
            if plan:
                _lay_out(part, source, steps)
            wanted, made = source[part.planes], rebuilt[part.planes]
            levels, entries = np.empty(wanted.size, np.int32), np.empty(wanted.size * plan, np.float32)
            count = quantise_part(
                wanted,
                made,
                rebuilt[0],
                part.blocks,
                levels,
                cores[part.kind],
                steps,
                prices,
                entries,
            )
            part.levels = levels[:count].copy()
            if plan and not self._visual:  # Entries of unlike steps do not turn into each other.
                price_turns(entries, part.blocks, len(wanted), turns[part.kind])
            self._canvas.paste((index, part.planes, *self._tiles[tile]), made, part.blocks)
        return turns


def blank_streams(header: Header, frames: int, *, visual: bool) -> list[bytes]:
    """The streams of a group with no levels at all: the least that a ring can take."""

    def blank_tile(size: tuple[int, int]) -> bytes:
        parts = [Part.empty(planes, *size) for planes in part_planes(header.colours)]
        return write_tile(parts * frames, header.colours, *size)

    sizes = [_size(tile) for tile in header.tiles()]
    by_size = {size: blank_tile(size) for size in set(sizes)}
    emphasis = [pack_emphasis(Emphasis.even(header))] if visual else []
    return [*emphasis, Settings.default(frames, header.colours).pack(), *(by_size[size] for size in sizes)]


def _size(tile: tuple[slice, slice]) -> tuple[int, int]:
    return tile[0].stop - tile[0].start, tile[1].stop - tile[1].start


def _lay_out(part: Part, source: np.ndarray, steps: Steps) -> None:
    colours, height, width = source.shape
    part.splits[:] = [choose_splits(source[part.planes], top, steps) for top in range(0, height, REGION)]
    # Writing the splits to a stream that is thrown away lists the blocks in the decoder's order.
    TileCoder(*range_coder.start_writing(0), colours, height, width).code_layout(part)
    part.blocks = part.blocks.copy()


def write_tile(parts: list[Part], colours: int, height: int, width: int) -> bytes:
    coder, stream = range_coder.start_writing(sum(len(part.levels) + 4 * len(part.blocks) for part in parts))
    tile = TileCoder(coder, stream, colours, height, width)
    for part in parts:
        tile.code(part)
    return range_coder.finish_writing(coder, stream)
