"""Following a subject."""
