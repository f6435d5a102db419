"""Fills for the eye: texture for the wide holes of a picture, and grain for all that was filled."""
