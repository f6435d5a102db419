"""Pictures in metadata of an unknown kind: plain, deflated, in base64 or in hex. They are zeroed in place."""

import base64
import binascii
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from rbtr_cli.media.pictures.previews.signatures import picture_spans

SMALLEST = 48  # Bytes. Nothing shorter shows anything.

_LAYERS = 3  # Such as base64 of a deflated file of hex.
_MOST_INFLATED = 1 << 26
_DEFLATED = re.compile(rb"\x78[\x01\x5e\x9c\xda]|\x1f\x8b\x08")
_ESCAPES = re.compile(rb"&#(?:x0*[9aAdD]|0*(?:9|1[03]));|\\[nr]|\\(?=/)")
_GAPS = b" \t\r\n\0"  # With zeros, text in UTF-16 counts too.


class _Alphabet(NamedTuple):
    """`digits` of them spell `size` bytes."""

    run: re.Pattern[bytes]
    digits: int
    size: int
    zero: bytes
    decode: Callable[[bytes], bytes]


_ALPHABETS = (
    _Alphabet(re.compile(rb"(?:[\w+/-][ \t\r\n\0]*+){64,}+"), 4, 3, b"A", base64.urlsafe_b64decode),
    _Alphabet(re.compile(rb"(?:[\da-fA-F][ \t\r\n\0]*+){96,}+"), 2, 1, b"0", binascii.a2b_hex),
)


def blanked(data: bytes, layers: int = _LAYERS) -> bytes:
    """Of the same length, so that offsets into it stay right."""
    if len(data) < SMALLEST:
        return data
    result = bytearray(data)
    for start, stop in picture_spans(data):
        result[start:stop] = bytes(stop - start)
    if layers:
        for start, stop, content in _deflated_streams(bytes(result)):
            if blanked(content, layers - 1) != content:
                result[start:stop] = bytes(stop - start)
        for alphabet in _ALPHABETS:
            _blank_text(result, alphabet, layers - 1)
    return bytes(result)


def holds_picture(data: bytes) -> bool:
    return blanked(data) != data


def unwrapped(data: bytes) -> Iterator[bytes]:
    """The data, and all that it may hold deflated, in base64 or in hex."""
    spelt = (content for alphabet in _ALPHABETS for *_, content in _spelt(data, alphabet))
    for content in chain([data], spelt):
        yield content
        yield from (inner for *_, inner in _deflated_streams(content))


def _deflated_streams(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each zlib or gzip stream's start, end and content."""
    position, room, view = 0, _MOST_INFLATED, memoryview(data)
    while room > 0 and (found := _DEFLATED.search(data, position)):
        inflater, position = zlib.decompressobj(zlib.MAX_WBITS | 32), found.end()
        try:
            content = inflater.decompress(view[found.start() :], room)
        except zlib.error:
            continue
        room -= len(content)
        if inflater.eof:
            position = len(data) - len(inflater.unused_data)
        yield found.start(), position if inflater.eof else len(data), content


def _spelt(data: bytes, alphabet: _Alphabet) -> Iterator[tuple[re.Match[bytes], int, bytes]]:
    """Each run of digits, decoded from each possible first digit, as words before it may have joined it."""
    plain = _ESCAPES.sub(lambda escape: b" " * len(escape[0]), data)
    for run in alphabet.run.finditer(plain):
        digits = run[0].translate(None, _GAPS)
        for skipped in range(alphabet.digits):
            own = digits[skipped:]
            yield run, skipped, alphabet.decode(own + alphabet.zero * (-len(own) % alphabet.digits))


def _blank_text(data: bytearray, alphabet: _Alphabet, layers: int) -> None:
    for run, skipped, content in _spelt(bytes(data), alphabet):
        if (cleared := blanked(content, layers)) != content:
            changed = np.flatnonzero(np.frombuffer(content, np.uint8) != np.frombuffer(cleared, np.uint8))
            first, last = (changed[[0, -1]] + [0, 1]) * alphabet.digits // alphabet.size + skipped
            places = np.flatnonzero(~np.isin(np.frombuffer(run[0], np.uint8), list(_GAPS)))
            np.frombuffer(data, np.uint8)[run.start() + places[first:last]] = ord(alphabet.zero)
