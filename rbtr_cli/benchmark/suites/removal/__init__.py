"""Holes in moving clips."""
