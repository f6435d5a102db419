"""An encoder of FFV1 (RFC 9043, version 3) for large frames of 8-bit YUV.

FFmpeg's own takes most of the time of removing a logo from HD video. It remains the encoder for all else.
"""
