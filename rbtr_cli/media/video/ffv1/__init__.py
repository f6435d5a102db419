"""An encoder of FFV1 (RFC 9043, version 3) for large frames of 8-bit YUV.

FFmpeg's own takes twice as long at its fastest settings, and longer than the solver in removing a logo from
HD video. It remains the encoder for all else, and its decoder judges this one in the tests.
"""
