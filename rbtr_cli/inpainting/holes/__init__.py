"""Holes in clips: fetch each pixel from the frames that show it, along the motion."""
