"""Dust, hairs and scratches, in a picture or in a clip."""
