"""A slow decoder that follows docs/rbtr-format.md line by line, and shares no code with the real one."""

import io
import math
import struct
import zlib
from dataclasses import dataclass, field
from importlib import resources
from itertools import combinations, product

import numpy as np

F = np.float32
PRIORS = resources.files("rbtr_cli.codec").joinpath("priors.bin").read_bytes()
NEXT_STATE = [[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]]
WIDE = [(0, 3), (3, 0), (1, 2), (2, 1), (2, 2), (1, -1), (2, -1), (-1, 1), (-1, 2)]
bits = int.bit_length


def clip(x, a, b):
    return min(max(x, a), b)


def sign(x):
    return (x > 0) - (x < 0)


def fine(n):
    return sum(t <= n for t in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 31, 40, 56))


def long(n):
    return sum(t <= n for t in (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 58, 84, 120))


def short(n):
    return min(long(n), 11)


class Stream:
    def __init__(self, data):
        self.bytes, self.offset = iter(data + bytes(3)), 0
        self.low, self.high, self.value = 0, 2**32 - 1, int.from_bytes([next(self.bytes) for _ in range(4)])
        self.w = [256 * weight for weight in struct.unpack("<11870h", PRIORS)]

    def close(self):
        assert next(self.bytes, None) is None

    def bit(self, chance):
        middle = self.low + ((self.high - self.low) * chance >> 16)
        b = int(self.value <= middle)
        self.low, self.high = (self.low, middle) if b else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            shifted = self.low << 8, self.high << 8 | 255, self.value << 8 | next(self.bytes)
            self.low, self.high, self.value = (register % 2**32 for register in shifted)
        return b

    def decide(self, base, picks):
        places = [self.offset + base + pick for pick in picks]
        x = clip(sum(self.w[place] for place in places) >> 9, -1408, 1408)
        chance = round(65536 / (1 + math.exp(-x / 128)))
        b = self.bit(chance)
        for place in places:
            self.w[place] += (65536 * b - chance + 32) >> 6
        return b

    def plain(self, n):
        return sum(self.bit(32768) << place for place in reversed(range(n)))

    def escape(self):
        n = 0
        while n < 24 and self.plain(1):
            n += 1
        return 2**n + self.plain(n) - 1

    def number(self, base, runs, order):
        picks, n = [36 * run for run in runs], 0
        while n <= order and self.decide(base + n, picks):
            n += 1
        if n < 2 or n > order:
            return 2**n // 2
        return (2 + self.decide(base + 16 + n, picks)) * 2 ** (n - 2) + self.plain(n - 2)

    def signed(self, base, runs, order):
        n = self.number(base, runs, order)
        return -n if n and self.decide(base + 35, [36 * run for run in runs]) else n


def read_exact(stream, out, peak):
    frames, height, width, channels = out.shape
    earlier = {}
    for frame, channel in product(range(frames), range(channels)):
        kind, reference = stream.plain(2), np.zeros((height, width), int)
        if kind == 1 and channel:
            reference = out[frame, :, :, channel - 1]
        if kind == 2 and frame:
            reference = out[frame - 1, :, :, channel]
        rests, misses = {}, {}
        for y, x in product(range(height), range(width)):
            around = [(y, x - 1), (y - 1, x), (y - 1, x - 1), (y - 1, x + 1)]
            w, n, nw, ne = (rests.get(place, 0) for place in around)
            near = sum(
                weight * misses.get(place, 0) for weight, place in zip((2, 2, 1, 1), around, strict=True)
            )
            slopes = abs(w - nw) + abs(n - nw) + abs(n - ne)
            guess = clip(int(reference[y, x]) + clip(w + n - nw, min(w, n), max(w, n)), 0, peak)
            runs = [min(bits(near), 17), 18 + min(bits(slopes), 17), 36 + bits(earlier.get((y, x), 0))]
            miss = stream.signed(9926, runs, 16)
            out[frame, y, x, channel] = sample = (guess + miss) & peak
            rests[y, x], misses[y, x] = sample - int(reference[y, x]), abs(miss)
        earlier = misses
    stream.close()


def snap(core):
    return np.round(core * 2**22) / 2**22


def default_core(variant, n):
    k, x = np.mgrid[:n, :n]
    if variant:
        return snap(math.sqrt(4 / (2 * n + 1)) * np.sin(math.pi * (2 * k + 1) * (x + 1) / (2 * n + 1)))
    return snap(np.sqrt(np.where(k, 2, 1) / n) * np.cos(math.pi * k * (x + 0.5) / n))


def turned(core, pairs, angles):
    for (a, b), angle in zip(pairs, angles, strict=True):
        if b < len(core):
            cos, sin = math.cos(angle * math.pi / 128), math.sin(angle * math.pi / 128)
            core[[a, b]] = [core[a] * cos + core[b] * sin, core[b] * cos - core[a] * sin]
    return snap(core).astype(F)


def read_emphasis(data, height, width):
    """For luma and for chroma: the curve, and the weight of each padded pixel's patch."""
    side = 16 << data[14]
    grades = np.zeros((1, -(-height // side), -(-width // side), 1), int)
    read_exact(Stream(data[15:]), grades, 255)
    y, x = np.indices((-(-height // 8) * 8, -(-width // 8) * 8))
    g = grades[0, y // side, x // side, 0]
    return [(data[:7], (2 + g % 2) << g // 2), (data[7:14], np.full(g.shape, 32))]


def scale(weights):
    patches = weights[::16, ::16]
    return F(math.sqrt(32 * patches.size / patches.sum()))


def gain(curve, block, u, v):
    frequency = math.isqrt(((2 * u + 1) * 64 // block.h) ** 2 + ((2 * v + 1) * 64 // block.w) ** 2)
    return F(np.interp(frequency, [0, 8, 16, 32, 64, 128, 256], list(curve)) / 32)


def read_settings(stream, frames, colours, version):
    values, zeros = [0], 0
    pairs = list(combinations(range(frames), 2))
    for kind in [0] + [1] * len(pairs) + [2] * 640 + list(range(3, 15)) * (frames * colours * 4):
        values.append(stream.signed(8990, [kind, 15 + min(bits(zeros), 7), 24 + sign(values[-1])], 8))
        zeros = 0 if values[-1] else zeros + 1
    stream.close()
    phase, time, spatial, filters = np.split(np.array(values[1:]), np.cumsum([1, len(pairs), 640]))
    colour = np.eye(colours)
    if colours > 1:
        colour[:3, :3] = [np.divide(row, math.hypot(*row)) for row in ((1, 1, 1), (-1, 0, 1), (1, -2, 1))]
        if version == 2:
            colour[1:3, :3] = np.divide([(0, -5, 40), (45, -18, 0)], 32)
    spatial_pairs = [(k, k + gap) for gap in (1, 2) for k in range(8)]
    cores = {
        key: turned(default_core(key[2], 4 << key[3]), spatial_pairs, spatial.reshape(2, 2, 2, 5, 16)[key])
        for key in np.ndindex(2, 2, 2, 5)
    }
    weights = (filters.reshape(frames, colours, 4, 12) / 128).astype(F)
    return turned(colour, [(1, 2)], phase), turned(default_core(0, frames), pairs, time), cores, weights


@dataclass
class Block:
    """One plane of a block. A missing block is `Block()`."""

    y: int = 0
    x: int = 0
    r: int = 0
    c: int = 0
    mode: int = 0
    density: int = 0
    levels: dict = field(default_factory=dict)

    def __post_init__(self):
        self.h, self.w = 4 << self.r, 4 << self.c
        self.area = np.s_[self.y : self.y + self.h, self.x : self.x + self.w]

    def neighbours(self, owners):
        upper = owners[self.y - 1, self.x + self.w // 2] if self.y else None
        return upper, owners[self.y + self.h // 2, self.x - 1] if self.x else None

    def spread(self, other, u, v):
        u, v = u * self.h // other.h, v * self.w // other.w
        around = [(u + j, v + k) for j, k in product((-1, 0, 1), repeat=2)] + [(u, v)] * 2
        return sum(min(abs(self.levels.get(place, 0)), 4095) for place in around)


def read_layout(stream, height, width):
    blocks, owners = [], np.empty((height, width), object)

    def node(y, x, r, c, origin):
        if y >= height or x >= width:
            return 0
        block, split, read = Block(y, x, r, c), 0, 0
        if y + block.h > height:
            split = 1
        elif x + block.w > width:
            split = 2
        elif r or c:
            upper, left = (other or block for other in block.neighbours(owners))
            finer = 3 * clip(c - upper.c + 1, 0, 2) + clip(r - left.r + 1, 0, 2)
            picks = [5 * r + c, 25 + finer, 34 + origin]
            if stream.decide(1178, picks):
                split = read = 1 + (stream.decide(1220, picks) if r and c else r == 0)
        if split == 1:
            node(y + block.h // 2, x, r - 1, c, 2 + node(y, x, r - 1, c, 1))
        elif split == 2:
            node(y, x + block.w // 2, r, c - 1, 6 + node(y, x, r, c - 1, 5))
        else:
            blocks.append(block)
            owners[block.area] = block
        return read

    for y, x in product(range(0, height, 64), range(0, width, 64)):
        node(y, x, 4, 4, 0)
    return blocks


def read_levels(stream, block, p, length, variants, sides, guide):
    """Yield each entry's place and its multiple of the step."""
    h, w, levels, state, trend = block.h, block.w, block.levels, 0, [0] * 4
    scan = sorted(product(range(h), range(w)), key=lambda entry: (entry[0] * w + entry[1] * h, entry[0]))
    for i, (u, v) in enumerate(scan[:length]):
        offsets = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 1), (1, -1), *WIDE]
        west, north, ww, nn, nw, ne, *far = (levels.get((u - j, v - k), 0) for j, k in offsets)
        near = 2 * (abs(west) + abs(north)) + abs(nw) + abs(ww) + abs(nn)
        beside = sum(side.spread(block, u, v) for side in sides)
        shift = bits((near if i > 2 else max(near, beside >> 2)) >> 6)
        sideways, last = v * h > u * w, i == length - 1
        along, across = (abs(west), abs(north)) if sideways else (abs(north), abs(west))
        line = [(u, k) for k in range(v)] + [(j, v) for j in range(u)]
        picks = [
            16 * (state & 1) + fine(near >> shift),
            32 + 12 * ((u == 0) + (v == 0)) + short(sum(map(abs, far)) >> shift),
            68 + long(beside >> shift),
            82 + 12 * p + short(guide.spread(block, u, v) >> shift),
            106 + 13 * ((block.r + block.c + 1) // 2) + bits(i),
            171 + 6 * min(bits(length) * 2 // 3, 6) + (5 if last else 5 * i // length),
            213 + 4 * min(along >> shift, 3) + min(across >> shift, 3),
            229 + short(16 * sum(min(abs(levels[place]), 3) for place in line) // (u + v + 2)),
            241 + 8 * (shift > 0) + state,
        ]
        size, polarity = int(last and shift == 0), 0
        while size < 18 and stream.decide(257 * min(size, 3), picks):
            size += 1
        if size == 18:
            size += stream.escape()
        if shift:
            size = min((size << shift) + stream.plain(shift), 2**26)
        if size:
            t = [sign(west), sign(north), sign(ww), sign(nn)]
            picks = [1032 + 9 * k + t[k] * trend[k] for k in range(4)] + [
                1065 + t[0] * t[1] * sign(nw),
                1071 + 9 * (2 * variants[0] + variants[1]) + 3 * t[0] + t[1],
                1107 + 3 * t[2] + t[3],
                1113 + 3 * block.mode + sign(ne),
                1164 + 3 * t[0] + t[2] if sideways else 1173 + 3 * t[1] + t[3],
            ]
            polarity = 1 - 2 * stream.decide(0, picks)
            trend = [clip(trend[k] + polarity * t[k], -4, 4) for k in range(4)]
        levels[u, v] = polarity * size
        yield u, v, 2 * levels[u, v] - polarity * (state & 1)
        state = NEXT_STATE[state][size & 1]


def border(plane, done, y, x, h, w):
    """The upper border. The left one is that of the transposed plane."""
    if y == 0:
        return np.full(h + w + 2, plane[y, x - 1] if x else 0, F)
    values = [plane[y - 1, max(x - 1, 0)]]
    while len(values) <= h + w and (k := x + len(values) - 1) < plane.shape[1] and done[y - 1, k]:
        values.append(plane[y - 1, k])
    return np.pad(values, (0, h + w + 2 - len(values)), "edge")


def predict(plane, done, block):
    y, x, h, w = block.y, block.x, block.h, block.w
    a, b = border(plane, done, y, x, h, w), border(plane.T, done.T, x, y, w, h)
    if block.mode > 1 and block.mode % 2:
        a, b, h, w = b, a, w, h
    j, k = np.mgrid[:h, :w]
    if block.mode == 0:
        m = np.cumsum([*a[1 : w + 1], *b[1 : h + 1]])[-1] / F(h + w)
        return m + ((a[k + 1] - m) * F(1 / (j + 1)) + (b[j + 1] - m) * F(1 / (k + 1))) * F(0.25)
    if block.mode == 1:
        return b[j + 1] + (F(k + 1) * F(1 / (j + k + 2))) * (a[k + 1] - b[j + 1])
    e = [0, -8, 8, -17, 17, -28, 30][block.mode // 2 - 1]
    projected = [b[min((-64 * n - e) // (-2 * e), h)] if e < 0 else F(0) for n in range(-h, 0)]
    line = np.concatenate([projected, a])
    n = h + k + 1 + (e * (j + 1) >> 5)
    guess = line[n] + F((e * (j + 1) & 31) / 32) * (line[n + 1] - line[n])
    return guess.T if block.mode % 2 else guess


def read_part(stream, planes, owners, first, count, cores, step, curve, weights):
    """`owners[p + 1]` is the block of plane p at each pixel, and `owners[0]` of the last slice's luma."""
    chroma = count - 1
    stream.offset, step = 4495 * chroma, step * F(13 / 16) if chroma else step
    done, slopes = np.zeros(planes.shape[1:], bool), [0, 0]
    for place in read_layout(stream, *done.shape):
        a, n, variants = place.r + place.c, 1, None
        upper, left = (other or Block() for other in place.neighbours(owners[first + 1]))
        for _ in range(4):
            n = 2 * n + stream.decide(1262 + n, [16 * a, 16 * (9 + upper.mode), 16 * (25 + left.mode)])
        for p in range(count):
            block = Block(place.y, place.x, place.r, place.c, n - 16)
            pixels = predict(planes[first + p], done, block)
            if chroma:
                slopes[p] = stream.signed(
                    2083, [p + 2 * (p == 1 and slopes[0] != 0), 4 + a, 14 + sign(slopes[p])], 5
                )
                pixels = pixels + F(slopes[p] / 16) * (
                    planes[0][block.area] - predict(planes[0], done, block)
                )
            sides = [other for other in block.neighbours(owners[first + p + 1]) if other]
            guide = owners[first + p][block.y + block.h // 2, block.x + block.w // 2] or Block()
            d, g = sum(side.density for side in sides), guide.density
            d, g = d and clip((d + 1) // 2 + a - 8, 1, 13), g and clip(g + a - 8, 1, 13)
            length = stream.number(2659, [a, 9 + d, 23 + 14 * p + g], a + 4)
            if length and not variants:
                picks = [3 * (5 * block.r + block.c), 3 * (25 + block.mode), 3 * (41 + bits(length))]
                variants = (
                    (row_variant := stream.decide(1918, picks)),
                    stream.decide(1919 + row_variant, picks),
                )
            if length:
                block.density, half = bits(length) + 8 - a, np.zeros((block.h, block.w), F)
                block_step = step * scale(weights[block.area])
                for u, v, multiple in read_levels(stream, block, p, length, variants, (sides * 2)[:2], guide):
                    entry = F(multiple) * block_step * gain(curve, block, u, v)
                    half[u] += entry * cores[chroma, 1, variants[1], block.c][v]
                for u in range(block.h):
                    pixels = pixels + np.outer(cores[chroma, 0, variants[0], block.r][u], half[u])
            planes[first + p][block.area], owners[first + p + 1][block.area] = pixels, block
        done[place.area] = True


def deblock_rows(plane, sides, steps):
    for y, x in product(range(plane.shape[0]), range(4, plane.shape[1], 4)):
        if x % sides[y, x] == 0:
            n = min(3 * int(min(sides[y, x - 1 : x + 1])) // 8, 12)
            p1, p0, q0, q1 = plane[y, x - 2 : x + 2]
            before, after, doubt = p0 - p1, q1 - q0, steps[y, x] * steps[y, x] / n
            jump = q0 - p0 - (before + after) * 0.5
            rise = (
                jump * (doubt / (doubt + (jump * jump + 4 * (before * before + after * after)))) / (2 * n + 1)
            )
            plane[y, x : x + n] -= rise * np.arange(n, 0, -1, dtype=F)
            plane[y, x - n : x] += rise * np.arange(1, n + 1, dtype=F)


def restore(plane, owners, weights, step, patch_weights):
    steps = step * F(np.sqrt(32 / patch_weights))
    heights, widths = (np.array([[getattr(block, side) for block in row] for row in owners]) for side in "hw")
    deblock_rows(plane, widths, steps)
    deblock_rows(plane.T, heights.T, steps.T)
    y, x = np.indices(plane.shape)
    g = weights[((y + 1) % heights < 2) + 2 * ((x + 1) % widths < 2)]
    framed, result, t = np.pad(plane, 2, "edge"), plane.copy(), step / 2
    for k, (j, i) in enumerate([(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)]):
        a, b = framed[y + 2 + j, x + 2 + i] - plane, framed[y + 2 - j, x + 2 - i] - plane
        result += g[..., 2 * k] * (a.clip(-t, t) + b.clip(-t, t)) + g[..., 2 * k + 1] * (a + b)
    return result


def read_ring(strings, tiles, out, step, peak, version):
    frames, height, width, colours = out.shape
    slices = np.zeros((frames, colours, -(-height // 8) * 8, -(-width // 8) * 8), F)
    even = [([32] * 7, np.full(slices.shape[2:], 32))] * 2
    emphasis = read_emphasis(next(strings), height, width) if version == 2 else even
    streams = map(Stream, strings)
    colour, time, cores, weights = read_settings(next(streams), frames, colours, version)
    owners = np.empty((frames, colours + 1, *slices.shape[2:]), object)
    for tile, stream in zip(tiles, streams, strict=False):
        for s in range(frames):
            owners[s, 0, *tile] = owners[s - 1, 1, *tile] if s else None
            for first, count in [(0, 1), (1, 2), (3, 1)][: max(colours - 1, 1)]:
                curve, patch_weights = emphasis[count - 1]
                part = slices[s, :, *tile], owners[s, :, *tile], first, count
                read_part(stream, *part, cores, step, curve, patch_weights[tile])
        stream.close()
    for s, p in np.ndindex(frames, colours):
        slices[s, p] = restore(slices[s, p], owners[s, p + 1], weights[s, p], step, emphasis[p in (1, 2)][1])
    for f, c in np.ndindex(frames, colours):
        planes = sum(time[s, f] * slices[s] for s in range(frames))
        channel = sum((colour[p, c] * planes[p] for p in range(colours)), F((peak + 1) / 2 + 0.5))
        out[f, :, :, c] = np.floor(channel.clip(0, peak))[:height, :width]


def varint(file):
    byte = file.read(1)[0]
    return byte if byte < 128 else (byte & 127) + (varint(file) << 7)


def chunks(data):
    assert data[:6] in (b"\x89RBTR\x01", b"\x89RBTR\x02")
    file, covered = io.BytesIO(data), data[:6]
    file.seek(6)
    while (start := file.tell()) < len(data):
        payload = file.read(varint(file))
        covered += data[start : file.tell()]
        assert file.read(4) == struct.pack("<I", zlib.crc32(covered))
        yield io.BytesIO(payload)


def strings_of(group):
    while group.tell() < len(group.getvalue()):
        yield group.read(varint(group))


def decode(data):
    header, *groups = chunks(data)
    width, height, frames, colours, alpha, depth, axes, span, columns, rows = (
        varint(header) for _ in range(10)
    )
    clip_, peak = np.zeros((frames, height, width, colours + alpha), f"u{depth}"), 256**depth - 1
    corners = product(range(0, height, 64 * rows), range(0, width, 64 * columns))
    tiles = [np.s_[y : y + 64 * rows, x : x + 64 * columns] for y, x in corners]
    for start, group in zip(range(0, frames, span), groups, strict=True):
        out, step, strings = (
            clip_[start : start + span],
            np.frombuffer(group.read(4), "<f4")[0],
            strings_of(group),
        )
        if step:
            read_ring(strings, tiles, out[..., :colours], step, peak, data[5])
        for channels in [slice(colours)] * int(step == 0) + [slice(colours, None)] * alpha:
            for tile in tiles:
                read_exact(Stream(next(strings)), out[:, *tile, channels], peak)
    return {2: clip_[0, ..., 0], 3: clip_[0], 4: clip_}[axes]
