"""Deflate for PNG and TIFF, in pieces of a fixed size, so that all cores make the same bytes as one."""

from isal import isal_zlib

# On photographs, ISA-L's level 2 makes files the size of zlib's level 4 in about a tenth of the time.
_LEVEL = 2
_PIECE_BYTES = 1 << 19


def rows_in_piece(row_bytes: int) -> int:
    return max(1, _PIECE_BYTES // row_bytes)


def deflated(data: memoryview) -> bytes:
    """A whole zlib stream."""
    return isal_zlib.compress(data, _LEVEL)


def deflated_part(data: memoryview, *, last: bool) -> bytes:
    """Raw blocks that end on a byte, so that the next part can follow them."""
    compressor = isal_zlib.compressobj(_LEVEL, wbits=-15)
    return compressor.compress(data) + compressor.flush(
        isal_zlib.Z_FINISH if last else isal_zlib.Z_FULL_FLUSH
    )
