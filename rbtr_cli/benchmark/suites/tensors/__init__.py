"""Spectral cubes, volumes and counts."""
