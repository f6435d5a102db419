"""Impulses: single values that have nothing to do with their surroundings."""
