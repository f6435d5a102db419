"""Holes of an object's size."""
