"""Files to arrays and back. `reading.open_clip` and `writing.open_writer` are the two doors."""
