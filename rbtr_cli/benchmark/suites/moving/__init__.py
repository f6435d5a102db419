"""A still hole that a subject crosses."""
