"""Translucent marks."""
