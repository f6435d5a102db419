"""Video files, through ffmpeg."""
