"""Thumbnails, previews and other copies of the picture in its metadata, which would show what was removed."""
