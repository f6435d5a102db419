"""The `motion` tracker: one step from a frame to the next, in a window that travels with the thing."""
