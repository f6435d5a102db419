"""Motion between frames, and the fills that follow it."""
