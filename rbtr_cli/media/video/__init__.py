"""Video files: read through PyAV, which gives facts as values, and written by the ffmpeg program."""
