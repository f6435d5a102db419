"""Step 1: how each frame leads to the next, around the holes."""
